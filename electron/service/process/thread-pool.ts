// A file call on a mount that does not answer holds one of Node's threads until it does. Node has four, and restarting
// the guest needs one too. Import this first: Node reads the size when it first needs a thread.
import { access } from 'node:fs';

if (!process.env.UV_THREADPOOL_SIZE) {
  process.env.UV_THREADPOOL_SIZE = '64';
  access('/', () => undefined);
  // Hooks and the terminal must not inherit it.
  delete process.env.UV_THREADPOOL_SIZE;
}
