import { createRoot } from 'react-dom/client';
import { App } from './shell/App';
import { connect } from './shell/connect';

connect();
const root = document.getElementById('root');
if (root) createRoot(root).render(<App />);
