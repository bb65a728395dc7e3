import { useEffect, useState } from 'react';
import { sleep } from '../electron/common/async';
import { fromFailure, toFailure } from '../electron/common/errors';
import type { Bridge } from '../electron/contract/bridge';
import type { WindowMethod, WindowParams, WindowResult } from '../electron/contract/desktop';
import type { Failure } from '../electron/contract/state';

export const bridge = (window as unknown as { poolbar: Bridge }).poolbar;

let lastCallId = 0;

/** `signal` ends long work that nobody waits for any more. */
export async function call<M extends WindowMethod>(
  method: M,
  params: WindowParams<M>,
  signal?: AbortSignal,
): Promise<WindowResult<M>> {
  const id = ++lastCallId;
  const abandon = (): void => void bridge.call('desktop.abandon', { id });
  signal?.addEventListener('abort', abandon);
  const answer = await bridge.call(method, params, id).finally(() => signal?.removeEventListener('abort', abandon));
  if ('failure' in answer) throw fromFailure(answer.failure);
  return answer.result;
}

export interface Query<T> {
  data?: T;
  failure?: Failure;
  /** While there is no answer, that to the parameters before. */
  previous?: T;
}

/**
 * Asks again when the parameters or `refresh` change; on a refresh the old answer stays meanwhile. Null asks nothing.
 * With `everyMs` it keeps asking while the window is in view, for at most a tenth of the time.
 */
export function useQuery<M extends WindowMethod>(
  method: M,
  params: WindowParams<M> | null,
  refresh?: unknown,
  everyMs?: number,
): Query<WindowResult<M>> {
  const key = JSON.stringify(params);
  const [answer, setAnswer] = useState<Query<WindowResult<M>> & { key?: string }>({});
  useEffect(() => {
    const controller = new AbortController();
    const { signal } = controller;
    const ask = async (): Promise<void> => {
      const next = await call(method, JSON.parse(key), signal).then(
        (data) => ({ key, data }),
        (error) => ({ key, failure: toFailure(error) }),
      );
      // An answer that says the same keeps its identity, so that nothing is worked out again.
      if (!signal.aborted) setAnswer((earlier) => (JSON.stringify(earlier) === JSON.stringify(next) ? earlier : next));
    };
    const keepAsking = async (): Promise<void> => {
      for (let isFirst = true; !signal.aborted; isFirst = false) {
        const began = performance.now();
        if (isFirst || !document.hidden) await ask();
        if (everyMs === undefined) return;
        await sleep(Math.max(everyMs, 10 * (performance.now() - began)));
      }
    };
    if (key !== 'null') void keepAsking();
    return () => controller.abort();
  }, [method, key, refresh, everyMs]);
  return answer.key === key ? answer : { previous: answer.data };
}
