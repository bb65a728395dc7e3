import { lazy, Suspense, useState, type ReactNode } from 'react';
import { Activity } from '../activity/Activity';
import { Backups } from '../backups/Backups';
import { applyCure } from '../datasets/curing';
import { FirstRun } from '../first-run/FirstRun';
import { PoolScreen } from '../pool/PoolScreen';
import { Settings } from '../settings/Settings';
import { useStore } from '../store';
import { SheetHost } from '../ui/Sheet';
import { CureContext } from '../ui/cures';
import { DropOverlay } from './DropOverlay';
import { Notices, Toasts } from './Messages';
import { Sidebar } from './Sidebar';

const TerminalScreen = lazy(() => import('../terminal/TerminalScreen'));

export function App(): ReactNode {
  const view = useStore((store) => store.view);
  const pools = useStore((store) => store.state.pools);
  const pool = view.screen === 'pool' ? (pools.find(({ name }) => name === view.pool) ?? pools[0]) : undefined;
  // Once opened, the terminal stays mounted so that its shell and scrollback last.
  const [terminalUsed, setTerminalUsed] = useState(false);
  if (view.screen === 'terminal' && !terminalUsed) setTerminalUsed(true);
  return (
    <CureContext value={applyCure}>
      <div className="app">
        <Sidebar current={pool?.guid ?? view.screen} />
        <main>
          <Notices />
          {view.screen === 'pool' &&
            (pool ? <PoolScreen key={pool.guid} pool={pool} tab={view.tab} dataset={view.dataset} /> : <FirstRun />)}
          {view.screen === 'backups' && <Backups />}
          {view.screen === 'activity' && <Activity />}
          {view.screen === 'settings' && <Settings />}
          <Suspense>{terminalUsed && <TerminalScreen visible={view.screen === 'terminal'} />}</Suspense>
          <Toasts />
          <DropOverlay shownPool={pool?.name} />
        </main>
        <SheetHost />
      </div>
    </CureContext>
  );
}
