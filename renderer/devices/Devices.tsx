import { File, HardDrive, Plus } from 'lucide-react';
import type { ReactNode } from 'react';
import { nameOfVdev, redundancyOf, survivesAnyDisk, VITAL_ROLES } from '../../electron/common/pools/layouts';
import { smartFacts } from '../../electron/common/pools/smart';
import { isWorking, leavesOf } from '../../electron/common/pools/vdevs';
import { count, lastSegment } from '../../electron/common/text';
import type { Pool, Vdev } from '../../electron/contract/state';
import { act, openSheet } from '../store';
import { Button, MenuButton, sheetCommand, type Command } from '../ui/Button';
import { Card } from '../ui/Card';
import { exactTime, Size } from '../ui/Values';
import { AddDevicesSheet, GrowSheet, NewDeviceSheet, ROLE_NAMES, TakeOutSheet } from './DeviceSheets';
import { useHostDisks } from './useHostDisks';

const STATES: Record<string, string> = {
  AVAIL: 'Standing by',
  INUSE: 'In use',
  UNAVAIL: 'Unavailable',
  CANT_OPEN: 'Unavailable',
};
const stateOf = ({ state }: Vdev): string => STATES[state] ?? state.charAt(0) + state.slice(1).toLowerCase();

function deviceCommands(pool: Pool, vdev: Vdev, parent: Vdev | undefined): (Command | false)[] {
  const stores = !['cache', 'spare'].includes(vdev.role);
  const spare = pool.vdevs.find(({ role, state }) => role === 'spare' && state === 'AVAIL')?.path;
  const target = { pool: pool.name, vdev: vdev.guid };
  const working = isWorking(vdev);
  return [
    !working && { label: 'Bring online', run: () => act({ kind: 'device', ...target, verb: 'online' }) },
    stores && !working && !!spare && { label: 'Use the spare', run: () => act({ kind: 'useSpare', ...target, spare }) },
    stores && sheetCommand('Replace…', <NewDeviceSheet kind="replace" pool={pool} vdev={vdev} />),
    stores &&
      working &&
      (!parent || parent.type === 'mirror') &&
      sheetCommand('Attach a mirror…', <NewDeviceSheet kind="attach" pool={pool} vdev={vdev} />),
    stores &&
      working &&
      !vdev.path?.startsWith('/dev/') &&
      sheetCommand('Grow the file…', <GrowSheet pool={pool} vdev={vdev} />),
    working && !!parent && sheetCommand('Take offline…', <TakeOutSheet verb="offline" pool={pool} vdev={vdev} />),
    !!parent &&
      !/raid/.test(parent.type) &&
      sheetCommand('Detach…', <TakeOutSheet verb="detach" pool={pool} vdev={vdev} />, true),
    !parent &&
      isRemovable(pool, vdev) &&
      sheetCommand('Remove…', <TakeOutSheet verb="remove" pool={pool} vdev={vdev} />, true),
  ];
}

/** ZFS can move data off a device only if there is another, and no RAID-Z in the pool. */
function isRemovable({ vdevs }: Pool, vdev: Vdev): boolean {
  if (['log', 'cache', 'spare'].includes(vdev.role)) return true;
  return vdevs.some((other) => other !== vdev && other.role === 'data') && !vdevs.some(({ type }) => /raid/.test(type));
}

function Device({ pool, vdev, parent }: { pool: Pool; vdev: Vdev; parent?: Vdev }): ReactNode {
  const path = vdev.path ?? '';
  const Icon = path.startsWith('/dev/') ? HardDrive : File;
  const errors = Object.entries(vdev.errors).flatMap(([kind, amount]) =>
    amount > 0 ? count(amount, `${kind} error`) : [],
  );
  const smart = pool.disks?.find((each) => each.vdev === vdev.guid);
  const trouble = isWorking(vdev)
    ? (errors.length > 0 || smart?.failure) && 'warning'
    : vdev.state === 'OFFLINE'
      ? 'warning'
      : 'bad';
  return (
    <div className={`device ${trouble || ''}`}>
      <Icon aria-hidden />
      <div className="grow" title={path}>
        <strong className="clip">{lastSegment(path)}</strong>
        <small>
          {stateOf(vdev)}
          {vdev.size > 0 && (
            <>
              {' '}
              · <Size bytes={vdev.size} />
            </>
          )}
          {errors.map((text) => ` · ${text}`)}
        </small>
        {smart && (
          <small className="smart" title={`Read ${exactTime(smart.readAt)}`}>
            {smartFacts(smart).map((fact) => (
              <span key={fact}>{fact}</span>
            ))}
          </small>
        )}
      </div>
      <MenuButton
        label={`Manage ${lastSegment(path)}`}
        items={pool.readOnly ? [] : deviceCommands(pool, vdev, parent)}
      />
    </div>
  );
}

function Members({ pool, group }: { pool: Pool; group: Vdev }): ReactNode {
  return group.children.map((child) =>
    child.children.length === 0 ? (
      <Device key={child.guid} pool={pool} vdev={child} parent={group} />
    ) : (
      <Members key={child.guid} pool={pool} group={child} />
    ),
  );
}

function Group({ pool, vdev }: { pool: Pool; vdev: Vdev }): ReactNode {
  const { type, role, children } = vdev;
  const redundancy = redundancyOf(vdev);
  const kind = children.length > 0 && nameOfVdev(vdev);
  const left = Math.max(0, redundancy - children.filter((child) => !isWorking(child)).length);
  const working = leavesOf([vdev]).filter(isWorking);
  const diskOf = useHostDisks(left > 0 ? working.map(({ path }) => path) : []);
  const exception = diskOf && !survivesAnyDisk([vdev], diskOf) ? ', but not the loss of a shared disk' : '';
  const safety =
    VITAL_ROLES.includes(role) && (left > 0 ? `Survives ${count(left, 'failure')}${exception}` : 'No redundancy');
  const title = [role !== 'data' && ROLE_NAMES[role], kind].filter(Boolean).join(' · ') || 'Single device';
  const commands = [
    type === 'raidz' && {
      label: 'Expand with a device…',
      run: () => openSheet(<NewDeviceSheet kind="attach" pool={pool} vdev={vdev} />),
    },
    isRemovable(pool, vdev) && {
      label: 'Remove…',
      danger: true,
      run: () => openSheet(<TakeOutSheet verb="remove" pool={pool} vdev={vdev} />),
    },
  ];
  return (
    <div className="device-group">
      <div className="row">
        <h3>{title}</h3>
        <small className="grow">{safety}</small>
        {children.length > 0 && !pool.readOnly && commands.some(Boolean) && (
          <MenuButton label={`Manage ${title}`} items={commands} />
        )}
      </div>
      <div className="row wrap">
        {children.length > 0 ? <Members pool={pool} group={vdev} /> : <Device pool={pool} vdev={vdev} />}
      </div>
    </div>
  );
}

export function Devices({ pool }: { pool: Pool }): ReactNode {
  const add = (
    <Button
      icon={Plus}
      whyDisabled={pool.readOnly && `${pool.name} is open read-only.`}
      onPress={() => openSheet(<AddDevicesSheet pool={pool} />)}
    >
      Add devices…
    </Button>
  );
  return (
    <Card title="Devices" actions={add}>
      <div className="device-groups">
        {pool.vdevs.map((vdev) => (
          <Group key={vdev.guid} pool={pool} vdev={vdev} />
        ))}
      </div>
    </Card>
  );
}
