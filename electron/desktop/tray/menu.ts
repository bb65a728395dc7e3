import type { MenuItemConstructorOptions as Item } from 'electron';
import {
  isBackupDrive,
  nameOfPool,
  protectedFolders,
  titleOf,
  type ProtectedFolder,
} from '../../common/backups/holdings';
import { subjectOf } from '../../common/concerns';
import { formatAge, formatSize, timeStamp } from '../../common/format';
import { describeWork, isUnderWay, lockedRoots, unlockedRoots } from '../../common/pools/health';
import { spaceOf } from '../../common/pools/space';
import { allVerdicts, isAlarm, verdictOfDrive, verdictOfFolder, verdictOfPool } from '../../common/pools/verdict';
import { poolOf } from '../../common/zfs-names';
import type { BackupJob, Concern } from '../../contract/backups';
import type { Message } from '../../contract/desktop';
import type { Params } from '../../contract/requests';
import type { AppState, Pool } from '../../contract/state';
import type { ServiceMethod } from '../../service/requests/handler';
import type { TrayState } from './icons';

export interface TrayActions {
  /** Runs a request without the window. `success` is worth a notification. */
  ask<M extends ServiceMethod>(method: M, params: Params<M>, success?: string): void;
  backUp(job: string): void;
  show(message?: Message): void;
  openFolder(path: string): void;
  quit(): void;
}

/** In a menu, a lone & marks a shortcut letter and vanishes. */
const plain = (text: string): string => text.replaceAll('&', '&&');

/** The icon sums up the verdicts that the window shows. */
export function trayStateOf(state: AppState): TrayState {
  const { vm, pools, tasks, attention } = state;
  const verdicts = allVerdicts(state, Date.now());
  if (
    vm.state === 'failed' ||
    attention.length > 0 ||
    verdicts.some((each) => isAlarm(each) && each.word !== 'Repairing')
  )
    return 'attention';
  if (vm.state === 'stopped') return 'stopped';
  const working = [...tasks, ...pools.flatMap(({ work }) => work)].some((each) => each.state === 'running');
  if (working || vm.state !== 'running') return 'busy';
  return verdicts.every(({ tone }) => tone === 'good') ? 'healthy' : 'exposed';
}

/** The age of the newest backup that can be trusted, as a line below an item. */
function lastBackupLine(jobs: BackupJob[]): Item[] {
  const sound = jobs.filter(({ lastVerification }) => !lastVerification?.problem);
  const newest = Math.max(0, ...sound.map(({ lastSuccess }) => lastSuccess ?? 0));
  return newest > 0 ? [{ label: `    Last backup ${formatAge(newest)}`, enabled: false }] : [];
}

const backUpNow = (jobs: BackupJob[], { backUp }: TrayActions): Item => ({
  label: 'Back up now',
  click: () => jobs.forEach(({ name }) => backUp(name)),
});

function folderItems({ path, copy, jobs }: ProtectedFolder, state: AppState, actions: TrayActions): Item[] {
  const { show, openFolder } = actions;
  const submenu = [
    backUpNow(jobs, actions),
    { label: 'Show', click: () => show({ kind: 'showFolder', copy, tab: 'overview' }) },
    { label: 'Browse its history', click: () => show({ kind: 'showFolder', copy, tab: 'history' }) },
    { label: 'Open folder', click: () => openFolder(path) },
  ];
  const { word } = verdictOfFolder(jobs, state, Date.now());
  return [{ label: plain(`${titleOf(path)} — ${word}`), submenu }, ...lastBackupLine(jobs)];
}

function driveItem(pool: Pool, { drives }: AppState, { ask, show }: TrayActions): Item {
  const { name, guid } = pool;
  const [locked] = lockedRoots(pool);
  const { word } = verdictOfDrive(pool);
  const submenu = [
    { label: 'Show', click: () => show({ kind: 'showPool', pool: name, tab: 'overview' }) },
    ...(locked ? [{ label: 'Unlock…', click: () => show({ kind: 'unlock', dataset: locked.name }) }] : []),
    { label: 'Eject', click: () => ask('action.run', { kind: 'eject', pool: name }) },
  ];
  const what = word === 'Healthy' ? 'Holds backups' : word;
  return { label: plain(`${drives[guid] ?? name} — ${what}, ${formatSize(spaceOf(pool).free)} free`), submenu };
}

function poolItems(pool: Pool, state: AppState, actions: TrayActions): Item[] {
  const { ask, show, openFolder } = actions;
  const { name, mount, guid } = pool;
  if (pool.health === 'AWAY') {
    const submenu = [
      { label: 'Look again', click: () => ask('pool.retry', { guid }) },
      { label: 'Forget', click: () => ask('pool.forget', { guid }) },
    ];
    return [{ label: plain(`${nameOfPool(pool, state)} — Away`), submenu }];
  }
  if (isBackupDrive(pool, state)) return [driveItem(pool, state, actions)];
  const [locked] = lockedRoots(pool);
  const unlocked = unlockedRoots(pool).at(-1);
  const jobs = state.backups.filter(({ source }) => poolOf(source) === name);
  const scrub = pool.work.find((work) => work.kind === 'scrub' && isUnderWay(work));
  const scrubbing = scrub?.state === 'running';
  const takeSnapshot = (): void => {
    const label = timeStamp(new Date());
    ask('action.run', { kind: 'snapshot', dataset: name, label, recursive: true }, `Took the snapshot of ${name}`);
  };
  const submenu: Item[] = [
    ...(pool.lostFiles.length > 0
      ? [{ label: 'Save its file', click: () => ask('pool.saveFiles', { pool: name }, `${name} is saved`) }]
      : []),
    mount
      ? { label: 'Open folder', click: () => openFolder(mount.path) }
      : { label: 'Mount', enabled: locked?.name !== name, click: () => ask('mount.dataset', { dataset: name }) },
    { type: 'separator' },
    { label: 'Snapshot now', enabled: !pool.readOnly, click: takeSnapshot },
    { label: 'Browse snapshots', click: () => show({ kind: 'showPool', pool: name, tab: 'snapshots' }) },
    jobs.length > 0
      ? backUpNow(jobs, actions)
      : { label: 'Set up a backup…', click: () => show({ kind: 'newBackup', pool: name }) },
    { type: 'separator' },
    {
      label: scrubbing ? 'Pause scrub' : scrub ? 'Resume scrub' : 'Scrub',
      enabled: !pool.readOnly,
      click: () => ask('action.run', { kind: 'scrub', pool: name, verb: scrubbing ? 'pause' : 'start' }),
    },
    ...(pool.health === 'SUSPENDED'
      ? [{ label: 'Resume', click: () => ask('action.run', { kind: 'clear', pool: name }) }]
      : []),
    ...(locked ? [{ label: 'Unlock…', click: () => show({ kind: 'unlock', dataset: locked.name }) }] : []),
    ...(unlocked
      ? [
          {
            label: plain(unlocked.name === name ? 'Lock' : `Lock ${unlocked.name}`),
            click: () => ask('action.run', { kind: 'lock', dataset: unlocked.name }),
          },
        ]
      : []),
    { label: 'Eject', click: () => ask('action.run', { kind: 'eject', pool: name }) },
  ];
  const free = pool.datasets.length > 0 ? `, ${formatSize(spaceOf(pool).free)} free` : '';
  return [
    { label: plain(`${name} — ${verdictOfPool(pool, state, Date.now()).word}${free}`), submenu },
    ...pool.work.filter(isUnderWay).map((work) => ({ label: `    ${describeWork(work)}`, enabled: false })),
    ...lastBackupLine(jobs),
  ];
}

function concernItem(concern: Concern, { show }: TrayActions): Item {
  const { kind, name } = concern;
  const place: Message =
    kind === 'backup' ? { kind: 'showBackups' } : { kind: 'showPool', pool: poolOf(name), tab: 'snapshots' };
  return { label: plain(`${subjectOf(concern)} needs attention…`), click: () => show(place) };
}

function machineItems({ vm, pools }: AppState, { ask, show }: TrayActions): Item[] {
  switch (vm.state) {
    case 'running':
      return pools.length > 0 ? [] : [{ label: 'No pool is open', enabled: false }];
    case 'starting':
    case 'stopping':
      return [{ label: `${vm.step ?? 'Starting'}…`, enabled: false }];
    case 'stopped':
      return [{ label: 'Start', click: () => ask('service.start', {}) }];
    case 'failed':
      return [{ label: 'Poolbar is not running. See why…', click: () => show() }];
  }
}

export const trayMenuOf = (state: AppState, actions: TrayActions): Item[] => [
  ...machineItems(state, actions),
  ...protectedFolders(state.backups).flatMap((folder) => folderItems(folder, state, actions)),
  ...state.pools.flatMap((pool) => poolItems(pool, state, actions)),
  ...state.closedPools.map((pool) => ({
    label: plain(pool.isOpening ? `${nameOfPool(pool, state)} — Opening…` : `Open ${nameOfPool(pool, state)}`),
    enabled: !pool.isOpening,
    click: () => actions.ask('pool.open', { guid: pool.guid }),
  })),
  ...state.attention.map((concern) => concernItem(concern, actions)),
  { type: 'separator' },
  { label: 'Protect folders…', click: () => actions.show({ kind: 'protect' }) },
  { label: 'New pool…', click: () => actions.show({ kind: 'newPool' }) },
  { label: 'Open pool…', click: () => actions.show({ kind: 'openPool' }) },
  { label: 'Show window', click: () => actions.show() },
  { type: 'separator' },
  { label: 'Quit', click: () => actions.quit() },
];
