import type { Method, Params, Result } from '../../contract/requests';
import type { Storage } from '../../storage/storage';
import type { Service } from '../service';

/** The socket server answers the others itself, because they are about the connection or the process. */
export type ServiceMethod = Exclude<Method, 'command.run' | 'service.handOver'>;

/** `signal` fires when whoever asked has gone. */
export type Handlers = {
  [M in ServiceMethod]: (service: Service, params: Params<M>, signal?: AbortSignal) => Promise<Result<M> | void>;
};

/** For a handler that needs the VM, which is started if it isn't running. */
export const onStorage =
  <P, R>(handler: (storage: Storage, params: P) => Promise<R>) =>
  async (service: Service, params: P): Promise<R> =>
    handler(await service.storage(), params);

/** For what the window asks by itself, which must not undo a stop. */
export const whileRunning =
  <P, R>(handler: (storage: Storage, params: P) => Promise<R>) =>
  async (service: Service, params: P): Promise<R> =>
    handler(service.runningStorage(), params);
