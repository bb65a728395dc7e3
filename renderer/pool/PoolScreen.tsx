import { Camera, FolderOpen, Unplug } from 'lucide-react';
import type { ReactNode } from 'react';
import { timeStamp } from '../../electron/common/format';
import { unlockedRoots } from '../../electron/common/pools/health';
import type { PoolTab } from '../../electron/contract/desktop';
import type { Pool } from '../../electron/contract/state';
import { Datasets } from '../datasets/Datasets';
import { Overview } from '../overview/Overview';
import { Properties } from '../properties/Properties';
import { Snapshots } from '../snapshots/Snapshots';
import { act, ask, openSheet, showPool } from '../store';
import { Button, MenuButton } from '../ui/Button';
import { DestroySheet } from '../ui/DestroySheet';
import { Empty } from '../ui/Feedback';
import { ActionSheet } from '../ui/Sheet';
import { Tabs } from '../ui/Tabs';
import { eject, lock, unmount } from './letGo';

const TABS: Record<PoolTab, string> = {
  overview: 'Overview',
  datasets: 'Datasets',
  snapshots: 'Snapshots',
  properties: 'Properties',
};

function PoolCommands({ pool }: { pool: Pool }): ReactNode {
  const { name, mount, readOnly, checkpointedAt } = pool;
  const snapshot = (): void => {
    const label = timeStamp(new Date());
    act({ kind: 'snapshot', dataset: name, label, recursive: true }, `Took the snapshot of ${name}.`);
  };
  const checkpoint = (
    <ActionSheet
      title={`Checkpoint ${name}`}
      confirm="Take checkpoint"
      action={{ kind: 'checkpoint', pool: name, verb: 'take' }}
    >
      <p>
        A checkpoint keeps the whole pool as it is now, so that even a destroyed dataset can be brought back. Until you
        discard it, freed space is not reused, and devices can’t be attached or removed.
      </p>
    </ActionSheet>
  );
  const destroy = (
    <DestroySheet title={`Destroy the pool ${name}?`} action={{ kind: 'destroyPool', pool: name }} password={name}>
      <p className="muted">
        Its files and disks are not deleted. To put a pool away and keep its data, eject it instead.
      </p>
    </DestroySheet>
  );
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
      <Button icon={Camera} isDisabled={readOnly} onPress={snapshot}>
        Snapshot now
      </Button>
      <MenuButton
        label={`More for ${name}`}
        items={[
          mount && { label: 'Unmount', run: () => unmount(name) },
          !readOnly && { label: 'Trim', run: () => act({ kind: 'trim', pool: name, verb: 'start' }) },
          !readOnly && { label: 'Clear errors', run: () => act({ kind: 'clear', pool: name }, 'Errors are cleared.') },
          !readOnly && checkpointedAt === null && { label: 'Checkpoint…', run: () => openSheet(checkpoint) },
          unlockedRoots(pool).length > 0 && { label: 'Lock', run: () => lock(pool) },
          { label: 'Eject', run: () => eject(name) },
          !readOnly && { label: 'Destroy…', danger: true, run: () => openSheet(destroy) },
        ]}
      />
    </>
  );
}

function Away({ pool: { name, guid, explanation } }: { pool: Pool }): ReactNode {
  return (
    <Empty icon={Unplug} title={`${name} is away`}>
      <p>{explanation}</p>
      <div className="row">
        <Button tone="primary" onPress={() => ask('pool.retry', { guid })}>
          Look again
        </Button>
        <Button onPress={() => ask('pool.forget', { guid })}>Forget this pool</Button>
      </div>
    </Empty>
  );
}

export function PoolScreen({ pool, tab, dataset }: { pool: Pool; tab: PoolTab; dataset?: string }): ReactNode {
  const away = pool.health === 'AWAY';
  const chosen = pool.datasets.find(({ name }) => name === dataset)?.name;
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
        <Away pool={pool} />
      ) : (
        <Tabs label="Pool" tabs={TABS} current={tab} onChange={(next) => showPool(pool.name, next, chosen)}>
          {tab === 'overview' && <Overview pool={pool} />}
          {tab === 'datasets' && <Datasets pool={pool} />}
          {tab === 'snapshots' && <Snapshots key={chosen} pool={pool} dataset={chosen ?? pool.name} />}
          {tab === 'properties' && <Properties pool={pool} dataset={chosen} />}
        </Tabs>
      )}
    </>
  );
}
