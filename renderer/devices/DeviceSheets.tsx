import { useState, type ReactNode } from 'react';
import { formatSize } from '../../electron/common/format';
import { lowersRedundancy, MIN_VDEV_BYTES, nameOfVdev } from '../../electron/common/pools/layouts';
import { isWorking, leavesOf } from '../../electron/common/pools/vdevs';
import { lastSegment } from '../../electron/common/text';
import type { Layout } from '../../electron/contract/actions';
import type { Pool, Vdev, VdevRole } from '../../electron/contract/state';
import { Callout } from '../ui/Feedback';
import { Check, SelectField } from '../ui/Fields';
import { ActionSheet } from '../ui/Sheet';
import { useDevices } from './useDevices';
import { useGrowth } from './useGrowth';
import { useHostDisks } from './useHostDisks';
import { useLayout } from './useLayout';

export const ROLE_NAMES: Record<VdevRole, string> = {
  data: 'Data',
  spare: 'Spare',
  log: 'Log',
  cache: 'Cache',
  special: 'Special',
  dedup: 'Dedup',
};

const ROLES: Record<VdevRole, [purpose: string, layouts?: Layout[]]> = {
  data: ['More space. The pool then depends on these devices too.'],
  spare: ['Stands by, and takes over when a device fails.', ['stripe']],
  log: ['Speeds up programs that wait for their writes.', ['stripe', 'mirror']],
  cache: ['Keeps often-read data on a faster device. Losing it loses nothing.', ['stripe']],
  special: ['Holds metadata on a faster device. Losing it loses the pool.', ['stripe', 'mirror']],
  dedup: ['Holds the deduplication table. Losing it loses the pool.', ['stripe', 'mirror']],
};

interface Props {
  pool: Pool;
  vdev: Vdev;
}

/** A new file beside the pool's others, as large as a member. */
function proposal({ name, vdevs }: Pool, like: Vdev[] = vdevs): { paths: string[]; size: number } {
  const paths = leavesOf(vdevs).map(({ path }) => path);
  const folder = paths.find((path) => !path.startsWith('/dev/'))?.replace(/\/[^/]*$/, '') ?? '~';
  let number = paths.length + 1;
  while (paths.includes(`${folder}/${name}-${number}.zpool`)) number++;
  return {
    paths: [`${folder}/${name}-${number}.zpool`],
    size: Math.max(MIN_VDEV_BYTES, ...leavesOf(like).map(({ size }) => size)),
  };
}

export function NewDeviceSheet({ kind, pool, vdev }: Props & { kind: 'attach' | 'replace' }): ReactNode {
  const group =
    pool.vdevs.find((top) => top === vdev || leavesOf([top]).some(({ guid }) => guid === vdev.guid)) ?? vdev;
  const { fields, devices, paths } = useDevices({ ...proposal(pool, [group]), single: true });
  const [chosen] = paths;
  const staying = leavesOf([group])
    .filter((leaf) => isWorking(leaf) && (kind === 'attach' || leaf.guid !== vdev.guid))
    .map(({ path }) => path);
  const diskOf = useHostDisks(chosen && staying.length > 0 ? [chosen, ...staying] : []);
  const neighbour = chosen && diskOf && staying.find((path) => diskOf(path) === diskOf(chosen));
  const [title, confirm, text] =
    kind === 'replace'
      ? [
          `Replace ${nameOfVdev(vdev)}`,
          'Replace',
          'ZFS fills the new device from the others, then lets the old one go. The pool stays usable meanwhile.',
        ]
      : vdev.type === 'raidz'
        ? [
            `Expand ${nameOfVdev(vdev)}`,
            'Expand',
            'ZFS spreads the data over one more device. This can’t be undone, and the group survives as many failures as before.',
          ]
        : [
            `Mirror ${nameOfVdev(vdev)}`,
            'Attach',
            'The new device gets a full copy, from which damage is repaired. The pool’s size stays the same.',
          ];
  return (
    <ActionSheet
      title={title}
      confirm={confirm}
      action={devices && { kind, pool: pool.name, vdev: vdev.guid, devices }}
    >
      <p>{text}</p>
      {fields}
      {neighbour && (
        <Callout tone="warning">
          That is on the same disk as {lastSegment(neighbour)}. If the disk fails, both are lost.
        </Callout>
      )}
      {diskOf === null && <Callout tone="neutral">Poolbar could not tell whether that is on another disk.</Callout>}
    </ActionSheet>
  );
}

export function AddDevicesSheet({ pool }: { pool: Pool }): ReactNode {
  const [role, setRole] = useState<VdevRole>('data');
  const [accepted, setAccepted] = useState(false);
  const { fields, devices, sizes, paths } = useDevices(proposal(pool));
  const [layoutFields, layout] = useLayout(sizes, ROLES[role][1], paths);
  const weakens = lowersRedundancy(pool.vdevs, role, layout, sizes.length);
  return (
    <ActionSheet
      title={`Add devices to ${pool.name}`}
      confirm="Add"
      danger={weakens}
      action={(accepted || !weakens) && devices && { kind: 'add', pool: pool.name, role, layout, devices }}
    >
      <SelectField
        label="Use as"
        value={role}
        onChange={(value) => setRole(value as VdevRole)}
        options={Object.entries(ROLE_NAMES)}
        hint={ROLES[role][0]}
      />
      {fields}
      {layoutFields}
      {weakens && (
        <Callout tone="warning">
          <Check
            label="Lower the pool’s redundancy"
            hint="These devices survive fewer failures than the pool does now. If they fail, the whole pool is lost."
            checked={accepted}
            onChange={setAccepted}
          />
        </Callout>
      )}
    </ActionSheet>
  );
}

export function GrowSheet({ pool, vdev }: Props): ReactNode {
  const [fields, size] = useGrowth(pool, [vdev]);
  return (
    <ActionSheet
      title={`Grow ${nameOfVdev(vdev)}`}
      confirm="Grow"
      action={size !== null && { kind: 'grow', pool: pool.name, vdev: vdev.guid, size }}
    >
      <p>It has {formatSize(vdev.size)}. A file can grow while the pool is in use, but never shrink.</p>
      {fields}
    </ActionSheet>
  );
}

const TAKING_OUT = {
  offline: [
    'Take offline',
    'The pool runs without it, and survives one failure fewer, until you bring it online again.',
  ],
  detach: [
    'Detach',
    'It leaves its mirror for good, and its copy of the data can no longer be opened. The pool survives one failure fewer.',
  ],
  remove: ['Remove', 'It leaves the pool. Any data on it is first moved to the other devices.'],
} as const;

export function TakeOutSheet({ verb, pool, vdev }: Props & { verb: keyof typeof TAKING_OUT }): ReactNode {
  const [confirm, text] = TAKING_OUT[verb];
  return (
    <ActionSheet
      title={`${confirm}: ${nameOfVdev(vdev)}`}
      confirm={confirm}
      danger={verb !== 'offline'}
      action={{ kind: 'device', pool: pool.name, vdev: vdev.guid, verb }}
    >
      <p>{text}</p>
    </ActionSheet>
  );
}
