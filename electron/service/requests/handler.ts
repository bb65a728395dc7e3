import { PoolbarError } from '../../common/errors';
import type { releasedRequests } from '../../contract/released-requests';
import type { Method, Params, Result } from '../../contract/requests';
import type { Storage } from '../../storage/storage';
import type { LifeCycle } from '../life-cycle/life-cycle';
import type { Session } from '../session';

/** The socket server answers the others itself, because they are about the connection or the process. */
export type ServiceMethod = Exclude<Method, 'command.run' | 'service.handOver'>;

/** The requests that no newer one has replaced. */
export type CurrentMethod = Exclude<ServiceMethod, keyof typeof releasedRequests>;

/** `signal` fires when whoever asked has gone. */
export type Handlers = {
  [M in ServiceMethod]: (params: Params<M>, signal?: AbortSignal) => Promise<Result<M> | void>;
};

/** The handlers of the requests whose names match a pattern. */
export type HandlersOf<Pattern extends string> = Pick<Handlers, Extract<CurrentMethod, Pattern>>;

/** The ways in which a request can come by the VM. */
export interface StorageAccess {
  /** Starts the VM if it isn't running. */
  started(): Promise<Storage>;
  /** The storage, if the guest runs. What the window asks by itself uses this, so as not to undo a stop. */
  running(): Storage;
  /** Adopts a VM that an earlier owner left, but boots none. */
  ifUp(): Promise<Storage | null>;
}

export function storageAccess(lifeCycle: LifeCycle<Session>, isLeftRunning: () => Promise<boolean>): StorageAccess {
  const started = async (): Promise<Storage> => (await lifeCycle.start()).storage;
  return {
    started,
    running() {
      if (!lifeCycle.usableSession) throw new PoolbarError('interrupted', 'ZFS is not running.');
      return lifeCycle.usableSession.storage;
    },
    ifUp: async () => (lifeCycle.usableSession || (await isLeftRunning()) ? started() : null),
  };
}
