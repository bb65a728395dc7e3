import { expect, test } from 'vitest';
import { trayPixels } from './icons';
import { trayMenuOf, trayStateOf } from './menu';

const pool = (more) => ({
  name: 'tank',
  health: 'ONLINE',
  vdevs: [],
  work: [],
  datasets: [],
  dataErrors: 0,
  mount: null,
  lostFiles: [],
  ...more,
});
const state = (vm, ...pools) => ({
  ...{ vm: { state: vm }, pools, tasks: [], attention: [], backups: [], closedPools: [], schedules: [] },
  ...{ drives: {}, hostDisks: {} },
});
const job = (more) => ({
  name: 'nas',
  source: 'tank',
  target: 'me@nas:tank',
  targetPool: null,
  when: 'daily',
  ...more,
});

test('the icon follows the worst pool', () => {
  const scrubbing = pool({ work: [{ kind: 'scrub', state: 'running' }] });
  const states = [
    state('stopped'),
    { ...state('running', pool()), backups: [job({ lastSuccess: Date.now() })] },
    state('running', pool()),
    state('running', scrubbing),
    state('running', scrubbing, pool({ health: 'SUSPENDED' })),
  ];
  expect(states.map(trayStateOf)).toEqual(['stopped', 'healthy', 'exposed', 'busy', 'attention']);
});

test('all is not well while a locked pool has no backup', () => {
  expect(
    trayStateOf(
      state(
        'running',
        pool({
          datasets: [{ name: 'tank', locked: true, backupOf: null, used: 0, available: 9, usedByRefreservation: 0 }],
        }),
      ),
    ),
  ).toBe('exposed');
});

test('the icons differ in shape alone', () => {
  expect(
    new Set(
      ['stopped', 'healthy', 'exposed', 'busy', 'attention'].map((each) => trayPixels(each, 18, true).toString('hex')),
    ).size,
  ).toBe(5);
});

test('an ampersand is not taken for a shortcut', () => {
  expect(trayMenuOf(state('running', pool({ name: 'R&D' })), {})[0].label).toBe('R&&D — No backup');
});

test('a backup that failed needs attention, and is named in the menu', () => {
  const troubled = { ...state('running', pool()), attention: [{ kind: 'backup', name: 'usb', text: 'It failed.' }] };
  expect(trayStateOf(troubled)).toBe('attention');
  expect(trayMenuOf(troubled, {}).map(({ label }) => label)).toContain('The backup usb needs attention…');
});

test('a pool shows its last backup, and offers the next', () => {
  const backups = [job({ source: 'tank/photos', lastSuccess: Date.now() - 2 * 3_600_000 })];
  const [item, line] = trayMenuOf({ ...state('running', pool()), backups }, {});
  expect(line.label.trim()).toBe('Last backup 2 hours ago');
  expect(item.submenu.map(({ label }) => label)).toContain('Back up now');
});

test('a backup that did not pass its check is not called a backup', () => {
  const backups = [job({ lastSuccess: Date.now(), lastVerification: { problem: 'A file is damaged.' } })];
  const [item, next] = trayMenuOf({ ...state('running', pool()), backups }, {});
  expect([item.label, next.type]).toEqual(['tank — Backup damaged', 'separator']);
});

test('protected folders come before pools, and no pool has two ways to let go of it', () => {
  const backups = [job({ source: '/home/ada/Q&A', sourceKind: 'folder', lastSuccess: Date.now() })];
  const [folder, , tank] = trayMenuOf({ ...state('running', pool({ mount: { path: '/mnt/tank' } })), backups }, {});
  expect(folder.label).toBe('Q&&A — Backed up');
  expect(tank.submenu.map(({ label }) => label).filter((label) => /Eject|Unmount/.test(label))).toEqual(['Eject']);
});
