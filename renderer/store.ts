import type { ReactElement } from 'react';
import { create } from 'zustand';
import { PoolbarError, toFailure } from '../electron/common/errors';
import type { Action } from '../electron/contract/actions';
import type { FolderTab, PoolTab, WindowMethod, WindowParams, WindowResult } from '../electron/contract/desktop';
import type { AppState, Failure, Pool } from '../electron/contract/state';
import { call } from './service';

export type View =
  | { screen: 'pool'; pool: string | null; tab: PoolTab; dataset?: string }
  /** A protected folder, by the dataset that is its copy. */
  | { screen: 'folder'; copy: string; tab?: FolderTab }
  /** The files in a backup outside the pools: a job's, or a stream file. */
  | { screen: 'backup'; backup: string }
  | { screen: 'backups' | 'activity' | 'terminal' | 'settings' };

export interface Toast {
  id: number;
  text?: string;
  failure?: Failure;
  /** Whether the failure no longer holds, so that it goes by itself. */
  isOver?: (state: AppState) => boolean;
  /** The work was done only in part, so it does not look like good news, and stays. */
  isPartial?: boolean;
  /** Buttons that follow good news. */
  actions?: { label: string; run(): void }[];
}

interface Store {
  /** The service's state. The window only reflects it. */
  state: AppState;
  /** False until the service has sent its state. */
  isConnected: boolean;
  facts: WindowResult<'desktop.facts'> | null;
  view: View;
  sheet: { id: number; element: ReactElement } | null;
  toasts: Toast[];
  inspectingDrop: boolean;
}

const TOAST_MS = 4000;
const TOAST_WITH_ACTIONS_MS = 30_000;

export const useStore = create<Store>(() => ({
  state: {
    vm: { state: 'starting', step: 'Connecting to the service', pid: null, accelerator: null, failure: null },
    ...{ nfs: null, mountRoot: null, pools: [], revision: 0, notices: [], tasks: [], schedules: [], backups: [] },
    flushesReachDrives: true,
    switchedOffSchedules: [],
    attention: [],
    hostDisks: {},
    closedPools: [],
    drives: {},
    noticeTimes: {},
    ...{ attachedVolumes: [], shares: [], sharingFailure: null },
  },
  isConnected: false,
  facts: null,
  view: { screen: 'pool', pool: null, tab: 'overview' },
  sheet: null,
  toasts: [],
  inspectingDrop: false,
}));

export const useRevision = (): number => useStore(({ state }) => state.revision);

/** A pool that a request has just opened or made. The state arrives before that request's answer. */
export function openPoolNamed(name: string): Pool {
  const pool = useStore.getState().state.pools.find((each) => each.name === name && each.health !== 'AWAY');
  if (!pool) throw new PoolbarError('missing', `${name} is no longer open.`);
  return pool;
}

let lastId = 0;

export const show = (view: View): void => useStore.setState({ view });
export const showPool = (pool: string, tab: PoolTab = 'overview', dataset?: string): void =>
  show({ screen: 'pool', pool, tab, dataset });
export const showFolder = (copy: string, tab?: FolderTab): void => show({ screen: 'folder', copy, tab });
export const openSheet = (element: ReactElement): void => useStore.setState({ sheet: { id: ++lastId, element } });
export const closeSheet = (id?: number): void =>
  useStore.setState(({ sheet }) => (id === undefined || sheet?.id === id ? { sheet: null } : {}));

export const dismissToast = (id: number): void =>
  useStore.setState(({ toasts }) => ({ toasts: toasts.filter((each) => each.id !== id) }));

useStore.subscribe(({ state, toasts }) => {
  for (const { id, isOver } of toasts) if (isOver?.(state)) dismissToast(id);
});

/** Good news goes by itself; a failure stays until it is over or dismissed. */
export function toast(content: Omit<Toast, 'id'>): void {
  const id = ++lastId;
  const isOther = ({ failure }: Toast): boolean => !failure || failure.message !== content.failure?.message;
  useStore.setState(({ toasts }) => ({ toasts: [...toasts.filter(isOther).slice(-2), { ...content, id }] }));
  if (!content.failure && !content.isPartial)
    setTimeout(() => dismissToast(id), content.actions ? TOAST_WITH_ACTIONS_MS : TOAST_MS);
}

/** What the user cancelled has not failed. */
export function complain(error: unknown): void {
  const failure = toFailure(error);
  if (failure.code !== 'cancelled') toast({ failure });
}

/** Sends the request of a click that needs no sheet. */
export function ask<M extends WindowMethod>(method: M, params: WindowParams<M>, success?: string): void {
  call(method, params).then(() => success && toast({ text: success }), complain);
}

export const act = (action: Action, success?: string): void => ask('action.run', action, success);

export const loadFacts = (): Promise<void> =>
  call('desktop.facts', {}).then((facts) => useStore.setState({ facts }), complain);
