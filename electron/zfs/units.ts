import { toBytes } from '../common/bytes';
import { isStaged } from '../common/staged-names';
import { groupBy, isWithin, lines } from '../common/text';

// systemd units by the rules of zfs-mount-generator(8). The mounts are NFS mounts of the guest's datasets.

const SYSTEMD = ['requires', 'requires-mounts-for', 'before', 'after', 'wanted-by', 'required-by', 'nofail', 'ignore'];
const COLUMNS = [
  ...[
    'name',
    'mountpoint',
    'canmount',
    'atime',
    'relatime',
    'devices',
    'exec',
    'readonly',
    'setuid',
    'nbmand',
    'encroot',
    'keylocation',
  ],
  ...SYSTEMD.map((name) => `org.openzfs.systemd:${name}`),
];

/** Prints what OpenZFS keeps in zfs-list.cache. */
export const listForUnits = (...trees: string[]): string[] => [
  ...['zfs', 'list', '-Hr', '-t', 'filesystem', '-o', COLUMNS.join()],
  ...trees,
];

/** A pool's listing, with the rows of some trees replaced by a fresh listing of those. */
export function withTreesReplaced(listing: string, trees: readonly string[], fresh: string): string {
  const nameOf = (row: string): string => row.slice(0, row.indexOf('\t'));
  // A mount point may hold a line break, so a row ends where the next dataset's name begins.
  const rowsOf = (text: string): string[] => text.split(/(?<=\n)(?=[A-Za-z][\w./: -]*\t)/).filter(Boolean);
  const kept = rowsOf(listing).filter((row) => !trees.some((tree) => isWithin(nameOf(row), tree)));
  return [...kept, ...rowsOf(fresh)].sort((a, b) => (nameOf(a) < nameOf(b) ? -1 : 1)).join('');
}

export interface UnitSetup {
  /** The words that run `poolbar`. */
  command: string[];
  user: string;
  variables: Record<string, string>;
  mountRoot: string;
  nfsPort: number;
  nfsVersion: '4.0' | '4.2';
  /** What has to be mounted before the service can start. */
  needs: string[];
}

export interface Units {
  files: Record<string, string>;
  /** Such as local-fs.target.wants/mnt-tank.mount. */
  links: string[];
  warnings: string[];
}

type Row = (column: string) => string;
type Setting = [name: string, value: string | false];

const SERVICE = 'poolbar.service';

export const escapeUnitName = (path: string): string =>
  toBytes(path.replace(/^\//, ''))
    .toString('latin1')
    .replace(/^\.|[^\w:./]/g, (byte) => `\\x${byte.charCodeAt(0).toString(16).padStart(2, '0')}`)
    .replaceAll('/', '-') || '-';

const literal = (text: string): string => text.replaceAll('%', '%%');
const quoted = (word: string): string => `"${literal(word).replace(/["\\]/g, '\\$&').replaceAll('\n', '\\n')}"`;
const execLine = (words: string[]): string => words.map((word) => quoted(word).replaceAll('$', '$$$$')).join(' ');
const section = (title: string, settings: Setting[]): string =>
  `[${title}]\n${settings.map(([name, value]) => (value ? `${name}=${value}\n` : '')).join('')}`;

/** The units run before local-fs.target, so they can't have the default dependencies. */
const unitSection = (description: string, end: string, settings: Setting[]): string =>
  section('Unit', [
    ['Description', literal(description)],
    ['DefaultDependencies', 'no'],
    ['Conflicts', end],
    ['Before', end],
    ...settings,
  ]);

function service(setup: UnitSetup, description: string, needs: Setting[], start: string[], stop: string[]): string {
  const environment = Object.entries(setup.variables).map(([name, value]): Setting => [
    'Environment',
    quoted(`${name}=${value}`),
  ]);
  return [
    unitSection(description, 'shutdown.target', needs),
    section('Service', [
      ['Type', 'oneshot'],
      ['RemainAfterExit', 'yes'],
      ['User', literal(setup.user)],
      ...environment,
      // "+" runs it as root, which asking for a password needs.
      ['ExecStart', (start[0] === '/bin/sh' ? '+' : '') + execLine(start)],
      ['ExecStop', stop.length > 0 && execLine(stop)],
    ]),
  ].join('\n');
}

const after = (unit: string | false, strength = 'Requires'): Setting[] => [
  [strength, unit],
  ['After', unit],
];
const keyUnitOf = (root: string): string => `zfs-load-key@${escapeUnitName(root)}.service`;

function userNeeds(row: Row): Setting[] {
  const own = (name: string): string | false => row(name) !== '-' && literal(row(name)).replace(/\\$/, '');
  return [
    ['After', own('after')],
    ['Requires', own('requires')],
    ['RequiresMountsFor', own('requires-mounts-for')],
  ];
}

const ASK_FOR_KEY = `dataset=$1 user=$2; shift 2; zfs() { runuser -u "$user" -- "$@"; }
[ "$(zfs "$@" get -Ho value keystatus "$dataset")" = unavailable ] || exit 0
for try in 1 2 3; do systemd-ask-password --id="zfs:$dataset" "Passphrase for $dataset:" | zfs "$@" load-key "$dataset" && exit 0; done; exit 1`;
const LOAD_KEY = `dataset=$1; shift; [ "$("$@" get -Ho value keystatus "$dataset")" != unavailable ] || "$@" load-key "$dataset"`;

function keyService(setup: UnitSetup, row: Row): string {
  const [name, location, zfs] = [row('name'), row('keylocation'), [...setup.command, 'zfs']];
  const start =
    location === 'prompt'
      ? ['/bin/sh', '-c', ASK_FOR_KEY, 'sh', name, setup.user, ...zfs]
      : ['/usr/bin/env', 'sh', '-c', LOAD_KEY, 'sh', name, ...zfs];
  const needs: Setting[] = [
    ...after(SERVICE),
    ...userNeeds(row),
    ...after(/^https?:/.test(location) && 'network-online.target', 'Wants'),
    ['RequiresMountsFor', location.startsWith('file://') && quoted(location.slice('file://'.length))],
  ];
  return service(setup, `Load the ZFS key of ${name}`, needs, start, [...zfs, 'unload-key', name]);
}

function addMount(units: Units, setup: UnitSetup, row: Row, mountpoint: string): void {
  const name = row('name');
  const unit = `${escapeUnitName(mountpoint)}.mount`;
  const key = row('encroot') !== '-' && keyUnitOf(row('encroot'));
  // The guest mounts the others by itself when their pool opens.
  const inGuest = (key || row('canmount') === 'noauto') && `poolbar-mount@${escapeUnitName(name)}.service`;
  if (inGuest) {
    const mount = [
      '/usr/bin/env',
      'sh',
      '-c',
      'dataset=$1; shift; [ "$("$@" get -Ho value mounted "$dataset")" = yes ] || "$@" mount "$dataset"',
      'sh',
      name,
    ];
    const zfs = [...setup.command, 'zfs'];
    const parents: Setting = ['RequiresMountsFor', quoted(mountpoint.replace(/\/[^/]*$/, '') || '/')];
    const needs = [...after(SERVICE), ...after(key, 'BindsTo'), parents];
    units.files[inGuest] = service(
      setup,
      `Mount ${name} in Poolbar`,
      needs,
      [...mount, ...zfs],
      [...zfs, 'unmount', name],
    );
  }

  const listed = (column: string): string[] =>
    row(column)
      .split(' ')
      .filter((each) => /^[\w:.@\\-]+\.\w+$/.test(each));
  const automatic = row('canmount') === 'on' && row('wanted-by') === '-' && row('required-by') === '-';
  const wantedBy = automatic && row('nofail') !== 'off' ? ['local-fs.target'] : listed('wanted-by');
  const requiredBy = automatic && row('nofail') === 'off' ? ['local-fs.target'] : listed('required-by');
  units.links.push(...wantedBy.map((by) => `${by}.wants/${unit}`), ...requiredBy.map((by) => `${by}.requires/${unit}`));

  const options = [
    ...[row('atime') === 'off' ? 'noatime' : row('relatime') === 'on' ? 'relatime' : 'strictatime'],
    ...[row('exec') === 'on' ? 'exec' : 'noexec', row('readonly') === 'on' ? 'ro' : 'rw'],
    // As with the helper, whatever the dataset says.
    'nosuid,nodev',
    // With the address given, the kernel needs no mount.nfs.
    `vers=${setup.nfsVersion},proto=tcp,addr=127.0.0.1,port=${setup.nfsPort}`,
    'resvport,hard,actimeo=1,lookupcache=positive',
    // Linux mounts a child by itself, with its parent's options, as soon as systemd looks into its folder. This
    // makes ours a mount of its own, which may lie on top of that one.
    'nosharecache',
  ];
  units.files[unit] = [
    unitSection(`ZFS dataset ${name}`, 'umount.target', [
      ['Before', listed('before').join(' ')],
      ['Before', row('nofail') !== 'on' && [...wantedBy, ...requiredBy].join(' ')],
      ...after(SERVICE),
      ...after(inGuest),
      ...after(key, 'BindsTo'),
      ...userNeeds(row),
    ]),
    section('Mount', [
      ['What', literal(`127.0.0.1:${mountpoint.slice(setup.mountRoot.length)}`)],
      ['Where', literal(mountpoint)],
      ['Type', 'nfs4'],
      ['Options', options.join()],
    ]),
  ].join('\n');
}

/** `listing` is what listForUnits printed, for every pool. */
export function generateUnits(listing: string, setup: UnitSetup): Units {
  const units: Units = { files: {}, links: [], warnings: [] };
  const needs: Setting[] = [['RequiresMountsFor', setup.needs.map(quoted).join(' ')]];
  units.files[SERVICE] = service(
    setup,
    'Poolbar',
    needs,
    [...setup.command, 'start'],
    [...setup.command, 'stop', '--force'],
  );

  const rows = lines(listing).flatMap((line): Row[] => {
    const fields = line.split('\t');
    if (isStaged(fields[0] ?? '')) return [];
    if (fields.length !== COLUMNS.length)
      units.warnings.push(`Left out, for a tab or line break in a property: ${fields[0]}`);
    const row: Row = (column) =>
      fields[COLUMNS.indexOf(SYSTEMD.includes(column) ? `org.openzfs.systemd:${column}` : column)] ?? '-';
    return fields.length === COLUMNS.length ? [row] : [];
  });
  for (const row of rows)
    if (row('encroot') === row('name')) units.files[keyUnitOf(row('name'))] = keyService(setup, row);

  const mountable = rows.filter(
    (row) => row('mountpoint').startsWith('/') && row('canmount') !== 'off' && row('ignore') !== 'on',
  );
  for (const [mountpoint, rivals] of groupBy(mountable, (row) => row('mountpoint'))) {
    const chosen = rivals.find((row) => row('canmount') === 'on') ?? (rivals.length === 1 ? rivals[0] : undefined);
    // A unit's value can't end in a space or a backslash.
    if (
      !mountpoint.startsWith(`${setup.mountRoot}/`) ||
      /[\s\\]$/.test(mountpoint) ||
      escapeUnitName(mountpoint).length > 249
    ) {
      units.warnings.push(`Left out, because systemd can't mount it there: ${mountpoint}`);
    } else if (chosen) addMount(units, setup, chosen, mountpoint);
  }
  return units;
}
