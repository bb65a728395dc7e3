import { PoolbarError, toFailure } from '../../common/errors';
import { requests, type Method, type Params, type Result } from '../../contract/requests';
import type { Failure } from '../../contract/state';
import { logError } from '../../platform/log';
import type { Handlers, ServiceMethod } from './handler';

export function parseParams<M extends Method>(method: M, params: unknown): Params<M> {
  if (!Object.hasOwn(requests, method)) throw new PoolbarError('invalid', `There is no request called ${method}.`);
  const parsed = requests[method].params.safeParse(params ?? {});
  if (parsed.success) return parsed.data as Params<M>;
  const [issue] = parsed.error.issues;
  throw new PoolbarError(
    'invalid',
    `The request's ${issue?.path.join('.') || 'parameters'} is not valid: ${issue?.message}`,
  );
}

export type Answerer = <M extends ServiceMethod>(
  method: M,
  params: unknown,
  signal?: AbortSignal,
) => Promise<Result<M>>;

/** The one path that requests take, from the window, the tray and the socket alike. */
export const answerer =
  (handlers: Handlers): Answerer =>
  async <M extends ServiceMethod>(method: M, params: unknown, signal?: AbortSignal) => {
    const checked = parseParams(method, params);
    if (!Object.hasOwn(handlers, method)) throw new PoolbarError('invalid', `${method} only works over the socket.`);
    return ((await handlers[method](checked, signal)) ?? null) as Result<M>;
  };

/** What to tell whoever asked. An error that was not written for them is logged too. */
export function failureOfRequest(error: unknown): Failure {
  if (!(error instanceof PoolbarError)) logError(error);
  return toFailure(error);
}
