import { labelOf } from '../../common/zfs-names';
import type { Action, Layout, NewDevice } from '../../contract/actions';

export interface Plan {
  /** The action's name in the list of tasks. */
  title: string;
  argv: string[];
}

const ENCRYPTED = ['encryption=on', 'keyformat=passphrase', 'keylocation=prompt'];
const VERB_FLAGS = {
  scrub: { start: [], pause: ['-p'], stop: ['-s'] },
  trim: { start: [], pause: ['-s'], stop: ['-c'] },
};

const each = (flag: string, values: (string | false | undefined)[]): string[] =>
  values.flatMap((value) => (value ? [flag, value] : []));
const flag = (name: string, on: boolean | undefined): string[] => (on ? [name] : []);
const paths = (devices: NewDevice[]): string[] => devices.map(({ path }) => path);
const group = (layout: Layout, devices: NewDevice[]): string[] => [
  ...flag(layout, layout !== 'stripe'),
  ...paths(devices),
];
const capital = (word: string): string => word.charAt(0).toUpperCase() + word.slice(1);
const zpool = (title: string, ...args: string[]): Plan => ({ title, argv: ['zpool', ...args] });
const zfs = (title: string, ...args: string[]): Plan => ({ title, argv: ['zfs', ...args] });

/** The command behind an action. Where it has -f, devices/new-devices.ts has made stricter checks first. */
export function planOf(action: Action): Plan {
  switch (action.kind) {
    case 'createPool': {
      const { pool, compatibility, compression, passphrase } = action;
      const options = [
        ...each('-o', [compatibility && `compatibility=${compatibility}`]),
        ...each('-O', [`compression=${compression}`, ...(passphrase === undefined ? [] : ENCRYPTED)]),
      ];
      return zpool(`Create ${pool}`, 'create', '-f', ...options, pool, ...group(action.layout, action.devices));
    }
    case 'openPool': {
      const options = [
        ...each('-d', action.places),
        ...flag('-f', action.force),
        ...each('-o', [action.readOnly && 'readonly=on']),
      ];
      return zpool(
        `Open ${action.pool}`,
        'import',
        ...options,
        action.guid,
        ...flag(action.newName ?? '', !!action.newName),
      );
    }
    case 'eject':
      return zpool(`Eject ${action.pool}`, 'export', ...flag('-f', action.force), action.pool);
    case 'destroyPool':
      return zpool(`Destroy ${action.pool}`, 'destroy', action.pool);
    case 'scrub':
    case 'trim':
      return zpool(
        `${capital(action.verb)} ${action.kind} of ${action.pool}`,
        action.kind,
        ...VERB_FLAGS[action.kind][action.verb],
        action.pool,
      );
    case 'clear':
      return zpool(`Clear errors of ${action.pool}`, 'clear', action.pool);
    case 'checkpoint':
      return zpool(
        `${capital(action.verb)} checkpoint of ${action.pool}`,
        'checkpoint',
        ...flag('-dw', action.verb === 'discard'),
        action.pool,
      );
    case 'add':
      return zpool(
        `Add devices to ${action.pool}`,
        'add',
        '-f',
        action.pool,
        ...flag(action.role, action.role !== 'data'),
        ...group(action.layout, action.devices),
      );
    case 'attach':
    case 'replace':
      return zpool(
        `${capital(action.kind)} a device in ${action.pool}`,
        action.kind,
        '-f',
        action.pool,
        action.vdev,
        ...paths(action.devices),
      );
    case 'useSpare':
      return zpool(`Use a spare in ${action.pool}`, 'replace', action.pool, action.vdev, action.spare);
    case 'device':
      return zpool(`${capital(action.verb)} a device of ${action.pool}`, action.verb, action.pool, action.vdev);
    case 'reconnect':
      return zpool(`Reconnect a device of ${action.pool}`, 'online', action.pool, action.vdev);
    case 'stopRemoval':
      return zpool(`Stop removing a device from ${action.pool}`, 'remove', '-s', action.pool);
    case 'grow':
      return zpool(`Grow a file of ${action.pool}`, 'online', '-e', action.pool, action.vdev);
    case 'createDataset':
      return zfs(
        `Create ${action.dataset}`,
        'create',
        ...each('-o', action.passphrase === undefined ? [] : ENCRYPTED),
        action.dataset,
      );
    case 'createVolume':
      return zfs(
        `Create ${action.dataset}`,
        'create',
        ...flag('-s', action.sparse),
        ...['-V', `${action.size}`],
        ...each('-o', action.passphrase === undefined ? [] : ENCRYPTED),
        action.dataset,
      );
    case 'rename':
      return zfs(`Rename ${action.from}`, 'rename', ...flag('-r', action.recursive), action.from, action.to);
    case 'destroyDataset':
      return zfs(`Destroy ${action.dataset}`, 'destroy', '-r', action.dataset);
    case 'setProperties': {
      const assignments = Object.entries(action.values).map(([name, value]) => `${name}=${value}`);
      const title = `Set ${Object.keys(action.values).join(', ')} of ${action.target}`;
      return (action.scope === 'pool' ? zpool : zfs)(title, 'set', ...assignments, action.target);
    }
    case 'inherit':
      return zfs(`Reset ${action.property} of ${action.dataset}`, 'inherit', action.property, action.dataset);
    case 'lock':
      return zfs(`Lock ${action.dataset}`, 'unload-key', action.dataset);
    case 'unlock':
      return zfs(`Unlock ${action.dataset}`, 'load-key', action.dataset);
    case 'changePassphrase':
      return zfs(
        `Change the passphrase of ${action.dataset}`,
        'change-key',
        ...each('-o', ENCRYPTED.slice(1)),
        action.dataset,
      );
    case 'snapshot':
      return zfs(
        `Snapshot ${action.dataset}`,
        'snapshot',
        ...flag('-r', action.recursive),
        `${action.dataset}@${labelOf(action.label)}`,
      );
    case 'hold':
      return zfs(`Hold ${action.snapshot}`, 'hold', 'keep', action.snapshot);
    case 'release':
      return zfs(`Release ${action.snapshot}`, 'holds', '-H', action.snapshot);
    case 'bookmark':
      return zfs(`Bookmark ${action.snapshot}`, 'bookmark', action.snapshot, action.snapshot.replace('@', '#'));
    case 'clone':
      return zfs(`Clone ${action.snapshot}`, 'clone', action.snapshot, action.dataset);
    case 'promote':
      return zfs(`Promote ${action.dataset}`, 'promote', action.dataset);
    case 'rollback':
      return zfs(`Roll back to ${action.snapshot}`, 'rollback', '-R', action.snapshot);
    case 'destroySnapshots': {
      const range = action.snapshot + (action.through === action.snapshot ? '' : `%${labelOf(action.through)}`);
      return zfs(`Destroy ${range}`, 'destroy', ...flag('-r', action.recursive), range);
    }
  }
}
