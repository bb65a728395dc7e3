import { Camera, FolderOpen } from 'lucide-react';
import type { ReactNode } from 'react';
import { timeStamp } from '../../electron/common/format';
import type { PoolTab } from '../../electron/contract/desktop';
import type { Pool } from '../../electron/contract/state';
import { Datasets } from '../datasets/Datasets';
import { Overview } from '../overview/Overview';
import { Properties } from '../properties/Properties';
import { Snapshots } from '../snapshots/Snapshots';
import { act, ask, showPool } from '../store';
import { Button, MenuButton } from '../ui/Button';
import { Tabs } from '../ui/Tabs';
import { Away } from './Away';
import { poolCommands } from './poolCommands';

const TABS = { overview: 'Overview', datasets: 'Datasets', snapshots: 'Snapshots' };

function PoolCommands({ pool }: { pool: Pool }): ReactNode {
  const { name, mount, readOnly } = pool;
  const snapshot = (): void => {
    const label = timeStamp(new Date());
    act({ kind: 'snapshot', dataset: name, label, recursive: true }, `Took the snapshot of ${name}.`);
  };
  return (
    <>
      {mount && (
        <Button icon={FolderOpen} onPress={() => ask('desktop.openFolder', { path: mount.path })}>
          Open folder
        </Button>
      )}
      {!mount && !pool.datasets[0]?.locked && (
        <Button onPress={() => ask('mount.dataset', { dataset: name })}>Mount</Button>
      )}
      <Button icon={Camera} whyDisabled={readOnly && 'The pool is read-only.'} onPress={snapshot}>
        Snapshot now
      </Button>
      <MenuButton label={`More for ${name}`} items={poolCommands(pool)} />
    </>
  );
}

export function PoolScreen({ pool, tab, dataset }: { pool: Pool; tab: PoolTab; dataset?: string }): ReactNode {
  const away = pool.health === 'AWAY';
  const chosen = pool.datasets.find(({ name }) => name === dataset)?.name;
  // Properties are reached from the menu, and have a tab only while they show.
  const tabs = (tab === 'properties' ? { ...TABS, properties: 'Properties' } : TABS) as Record<PoolTab, string>;
  return (
    <>
      <header className="row">
        <div className="grow">
          <h1 className="clip">{pool.name}</h1>
          <p className="muted clip" title={pool.mount?.path}>
            {pool.mount?.path ?? 'Not mounted'}
          </p>
        </div>
        {!away && <PoolCommands pool={pool} />}
      </header>
      {away ? (
        <Away pool={pool} title={`${pool.name} is away`} />
      ) : (
        <Tabs label="Pool" tabs={tabs} current={tab} onChange={(next) => showPool(pool.name, next, chosen)}>
          {tab === 'overview' && <Overview pool={pool} />}
          {tab === 'datasets' && <Datasets pool={pool} />}
          {tab === 'snapshots' && <Snapshots key={chosen} pool={pool} dataset={chosen ?? pool.name} />}
          {tab === 'properties' && <Properties pool={pool} dataset={chosen} />}
        </Tabs>
      )}
    </>
  );
}
