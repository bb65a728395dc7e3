import { ChevronDown, ChevronRight, Folder, HardDrive, Lock, LockOpen, Plus, SearchX } from 'lucide-react';
import { useDeferredValue, useMemo, type ReactNode } from 'react';
import { datasetOf } from '../../electron/common/zfs-names';
import type { Dataset } from '../../electron/contract/datasets';
import type { Pool } from '../../electron/contract/state';
import { usePlace } from '../place';
import { openSheet, useStore } from '../store';
import { Button, MenuButton } from '../ui/Button';
import { Bar, Empty } from '../ui/Feedback';
import { SearchField } from '../ui/Fields';
import { Size } from '../ui/Values';
import { VirtualList } from '../ui/VirtualList';
import { NewDatasetSheet } from './DatasetSheets';
import { datasetCommands } from './commands';
import { visibleRows, type Row } from './tree';

function stateOf({ type, locked, mountedAt }: Dataset): string {
  return locked ? 'Locked' : type === 'volume' ? 'Volume' : mountedAt ? 'Mounted' : 'Not mounted';
}

function DatasetRow({ pool, row, onToggle }: { pool: Pool; row: Row; onToggle(): void }): ReactNode {
  const { dataset, label, depth, expanded } = row;
  const { name, used, quota, encryptionRoot, locked } = dataset;
  const Icon = dataset.type === 'volume' ? HardDrive : Folder;
  const Padlock = locked ? Lock : LockOpen;
  const isShared = useStore(({ state }) => state.shares.some((share) => share.dataset === name));
  const attached = useStore(({ state }) => state.attachedVolumes).filter(({ volume }) => datasetOf(volume) === name);
  return (
    <div className="table-row dataset-columns">
      <span className="row" style={{ paddingLeft: depth * 18 }} title={name}>
        {expanded === null ? (
          <span className="no-toggle" />
        ) : (
          <Button
            quiet
            icon={expanded ? ChevronDown : ChevronRight}
            label={`${expanded ? 'Collapse' : 'Expand'} ${name}`}
            onPress={onToggle}
          />
        )}
        <Icon className="accent" aria-hidden />
        <span className="clip">{label}</span>
        {encryptionRoot && (
          <Padlock className="muted" role="img" aria-label={locked ? 'Encrypted and locked' : 'Encrypted'} />
        )}
        {dataset.origin && (
          <span className="badge" title={`Clone of ${dataset.origin}`}>
            clone
          </span>
        )}
      </span>
      <Bar
        fraction={used / (quota || pool.datasets[0]?.used || 1)}
        tone={quota && used > 0.9 * quota ? 'warning' : undefined}
      />
      <span className="number">
        <Size bytes={used} />
      </span>
      <span className="number muted">{quota ? <Size bytes={quota} /> : '—'}</span>
      <span className="number muted">{dataset.compressRatio.toFixed(2)}×</span>
      <span className="muted" title={dataset.mountedAt ?? undefined}>
        {isShared ? 'Shared' : attached.length > 0 ? 'Attached' : stateOf(dataset)}
      </span>
      <MenuButton label={`Manage ${name}`} items={datasetCommands(pool, dataset, attached)} />
    </div>
  );
}

export function Datasets({ pool }: { pool: Pool }): ReactNode {
  const [filter, setFilter] = usePlace('filter', '');
  const [collapsed, setCollapsed] = usePlace<string[]>('collapsed', []);
  const deferredFilter = useDeferredValue(filter);
  const rows = useMemo(
    () => visibleRows(pool.datasets, deferredFilter, collapsed),
    [pool.datasets, deferredFilter, collapsed],
  );
  const toggle = (name: string): void =>
    setCollapsed(collapsed.includes(name) ? collapsed.filter((each) => each !== name) : [...collapsed, name]);
  return (
    <>
      <p className="muted">A dataset is a folder with its own snapshots, limits and passphrase.</p>
      <div className="row spread">
        {' '}
        <SearchField label="Filter datasets" value={filter} onChange={setFilter} />
        <Button
          icon={Plus}
          whyDisabled={pool.readOnly && 'The pool is read-only.'}
          onPress={() => openSheet(<NewDatasetSheet parent={pool.name} />)}
        >
          New dataset…
        </Button>
      </div>
      <div className="table">
        <div className="table-row table-heading dataset-columns">
          <span>Name</span>
          <span />
          <span className="number">Used</span>
          <span className="number">Quota</span>
          <span className="number">Ratio</span>
          <span>State</span>
        </div>
        {rows.length === 0 ? (
          <Empty icon={SearchX} title="No dataset matches" />
        ) : (
          <VirtualList label="Datasets" items={rows} rowHeight={36} keyOf={({ dataset }) => dataset.name}>
            {(row) => <DatasetRow pool={pool} row={row} onToggle={() => toggle(row.dataset.name)} />}
          </VirtualList>
        )}
      </div>
    </>
  );
}
