import type { MenuItemConstructorOptions as Item } from 'electron';
import { subjectOf } from '../../common/concerns';
import { formatAge, formatSize, timeStamp } from '../../common/format';
import {
  describeWork,
  healthOf,
  holdsBackups,
  isUnderWay,
  lockedRoots,
  unlockedRoots,
} from '../../common/pools/health';
import { spaceOf } from '../../common/pools/space';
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
  show(message?: Message): void;
  openFolder(path: string): void;
  quit(): void;
}

/** In a menu, a lone & marks a shortcut letter and vanishes. */
const plain = (text: string): string => text.replaceAll('&', '&&');

export function trayStateOf({ vm, pools, tasks, attention }: AppState): TrayState {
  if (
    vm.state === 'failed' ||
    attention.length > 0 ||
    pools.some((pool) => ['warning', 'bad'].includes(healthOf(pool).tone) && healthOf(pool).word !== 'Repairing')
  ) {
    return 'attention';
  }
  if (vm.state === 'stopped') return 'stopped';
  const working = [...tasks, ...pools.flatMap(({ work }) => work)].some(({ state }) => state === 'running');
  return working || vm.state !== 'running' ? 'busy' : 'healthy';
}

function describeBackups(jobs: BackupJob[]): string {
  const sound = jobs.filter(({ lastVerification }) => !lastVerification?.problem);
  const newest = Math.max(0, ...sound.map(({ lastSuccess }) => lastSuccess ?? 0));
  if (newest === 0 && sound.length < jobs.length) return 'Its backup did not pass its check';
  return newest > 0 ? `Backed up ${formatAge(newest)}` : 'Not backed up';
}

function poolItems(pool: Pool, { backups }: AppState, { ask, show, openFolder }: TrayActions): Item[] {
  const { name, mount, guid } = pool;
  if (pool.health === 'AWAY') {
    const submenu = [
      { label: 'Look again', click: () => ask('pool.retry', { guid }) },
      { label: 'Forget', click: () => ask('pool.forget', { guid }) },
    ];
    return [{ label: plain(`${name} — Away`), submenu }];
  }
  const [locked] = lockedRoots(pool);
  const unlocked = unlockedRoots(pool).at(-1);
  const jobs = backups.filter(({ source }) => poolOf(source) === name);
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
    { label: 'Open folder', enabled: mount !== null, click: () => mount && openFolder(mount.path) },
    mount
      ? { label: 'Unmount', click: () => ask('mount.remove', { target: name }) }
      : { label: 'Mount', enabled: locked?.name !== name, click: () => ask('mount.dataset', { dataset: name }) },
    { type: 'separator' },
    { label: 'Snapshot now', enabled: !pool.readOnly, click: takeSnapshot },
    { label: 'Browse snapshots', click: () => show({ kind: 'showPool', pool: name, tab: 'snapshots' }) },
    jobs.length > 0
      ? {
          label: 'Back up now',
          click: () => jobs.forEach((job) => ask('backup.run', { name: job.name }, `The backup ${job.name} is done`)),
        }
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
    { label: plain(`${name} — ${healthOf(pool).word}${free}`), submenu },
    ...pool.work.filter(isUnderWay).map((work) => ({ label: `    ${describeWork(work)}`, enabled: false })),
    ...(holdsBackups(pool, backups) && jobs.length === 0
      ? []
      : [{ label: `    ${describeBackups(jobs)}`, enabled: false }]),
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
  ...state.pools.flatMap((pool) => poolItems(pool, state, actions)),
  ...state.closedPools.map(({ name, guid, isOpening }) => ({
    label: plain(isOpening ? `${name} — Opening…` : `Open ${name}`),
    enabled: !isOpening,
    click: () => actions.ask('pool.open', { guid }),
  })),
  ...state.attention.map((concern) => concernItem(concern, actions)),
  { type: 'separator' },
  { label: 'New pool…', click: () => actions.show({ kind: 'newPool' }) },
  { label: 'Open pool…', click: () => actions.show({ kind: 'openPool' }) },
  { label: 'Show window', click: () => actions.show() },
  { type: 'separator' },
  { label: 'Quit', click: () => actions.quit() },
];
