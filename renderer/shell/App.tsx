import { lazy, Suspense, useState, type ReactNode } from 'react';
import { Activity } from '../activity/Activity';
import { Backups } from '../backups/Backups';
import { applyCure } from '../datasets/curing';
import { BackupScreen } from '../offsite/BackupScreen';
import { Settings } from '../settings/Settings';
import { useStore } from '../store';
import { SheetHost } from '../ui/Sheet';
import { CureContext } from '../ui/cures';
import { DropOverlay } from './DropOverlay';
import { Notices, Toasts } from './Messages';
import { Sidebar } from './Sidebar';
import { shownOf } from './shown';

const TerminalScreen = lazy(() => import('../terminal/TerminalScreen'));

export function App(): ReactNode {
  const view = useStore((store) => store.view);
  const state = useStore((store) => store.state);
  const isConnected = useStore((store) => store.isConnected);
  const shown = view.screen === 'pool' || view.screen === 'folder' ? shownOf(view, state, isConnected) : undefined;
  // Once opened, the terminal stays mounted so that its shell and scrollback last.
  const [terminalUsed, setTerminalUsed] = useState(false);
  if (view.screen === 'terminal' && !terminalUsed) setTerminalUsed(true);
  return (
    <CureContext value={applyCure}>
      <div className="app">
        <Sidebar
          current={shown?.key ?? (view.screen === 'backup' ? 'backups' : view.screen)}
          hasTerminal={terminalUsed}
        />
        <main>
          <Notices />
          {shown?.screen}
          {view.screen === 'backups' && <Backups />}
          {view.screen === 'backup' && <BackupScreen backup={view.backup} />}
          {view.screen === 'activity' && <Activity />}
          {view.screen === 'settings' && <Settings />}
          <Suspense>{terminalUsed && <TerminalScreen visible={view.screen === 'terminal'} />}</Suspense>
          <Toasts />
          <DropOverlay shownPool={shown?.pool} />
        </main>
        <SheetHost />
      </div>
    </CureContext>
  );
}
