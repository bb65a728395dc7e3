// Which file may import which. Paths are relative to the project. docs/architecture.md explains the layers.
import { isBuiltin } from 'node:module';

// In both tables a part imports itself and the lines below it, and nothing on its own line.
const ELECTRON = [
  ['desktop'],
  ['service'],
  ['storage'],
  ['vm', 'host', 'zfs', 'cli'],
  ['compatibility'],
  ['platform'],
  ['common'],
  ['contract'],
];
const STORAGE = [
  ['storage.ts'],
  ['actions.ts'],
  ['volumes', 'backup-files'],
  ['backups'],
  ['restore'],
  ['history'],
  ['transfer'],
  ['snapshots'],
  ['pools'],
  ['commands'],
  ['staging'],
  ['devices', 'mounts'],
  ['shares'],
  ['zfs.ts'],
  ['endpoint'],
  ['catalog'],
  ['readers.ts', 'export-gate.ts'],
];

/** @type {Record<string, string[]>} Parts that may import less than what lies below them. */
const NARROWER = {
  desktop: ['service', 'platform', 'common', 'contract'],
  // Completion knows ZFS's subcommands.
  cli: ['zfs', 'compatibility', 'platform', 'common', 'contract'],
  compatibility: ['zfs', 'platform', 'common', 'contract'],
  zfs: ['common', 'contract'],
  preload: ['common', 'contract'],
  renderer: ['common', 'contract'],
};
const WITHOUT_NODE = ['zfs', 'common', 'contract', 'preload', 'renderer'];
const WITH_ELECTRON = ['desktop', 'preload'];

/** @param {string} path */
function partOf(path) {
  if (path === 'electron/main.ts') return 'desktop';
  // The released requests are answered by today's service.
  if (path === 'electron/compatibility/requests.ts') return 'service';
  const [top = '', inner = ''] = path.split('/');
  return top === 'electron' ? inner : top;
}

/** @param {string} path */
const storagePartOf = (path) => path.split('/')[2] ?? '';

/** @param {string[][]} table @param {string} part */
const below = (table, part) => table.slice(table.findIndex((line) => line.includes(part)) + 1).flat();

/** @param {string} importer @param {string[]} allowed */
const mayImport = (importer, allowed) => `${importer} may import: ${allowed.join(', ') || 'nothing else'}.`;

/** Whether the tables know where a file belongs. @param {string} path */
export function hasPlace(path) {
  const part = partOf(path);
  if (part === 'storage') return STORAGE.flat().includes(storagePartOf(path));
  return part in NARROWER || ELECTRON.flat().includes(part);
}

/** Why one file must not import another, or null. @param {string} importer @param {string} imported */
export function objectionToFile(importer, imported) {
  const from = partOf(importer);
  const to = partOf(imported);
  if (from !== to) {
    const allowed = NARROWER[from] ?? below(ELECTRON, from);
    return allowed.includes(to) ? null : mayImport(from, allowed);
  }
  if (from === 'storage') {
    const own = storagePartOf(importer);
    const allowed = below(STORAGE, own);
    if (![own, ...allowed].includes(storagePartOf(imported))) return mayImport(`In storage, ${own}`, allowed);
  }
  if (imported === 'electron/service/service.ts' && !importer.startsWith('electron/service/process/')) {
    return 'In service, only process/ may import service.ts. Take the few things that you use as parameters.';
  }
  return null;
}

/** Why a file must not import a package or one of Node's modules, or null. @param {string} importer @param {string} name */
export function objectionToPackage(importer, name) {
  const from = partOf(importer);
  if (isBuiltin(name) && WITHOUT_NODE.includes(from)) return `${from} may not import Node's modules.`;
  if (name.split('/')[0] === 'electron' && !WITH_ELECTRON.includes(from)) {
    return 'Only desktop, main.ts and the preload import electron.';
  }
  return null;
}
