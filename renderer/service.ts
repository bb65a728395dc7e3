import { useEffect, useState } from 'react';
import type { Bridge } from '../electron/contract/bridge';
import type { WindowMethod, WindowParams, WindowResult } from '../electron/contract/desktop';
import { fromFailure, toFailure } from '../electron/common/errors';
import type { Failure } from '../electron/contract/state';

export const bridge = (window as unknown as { poolbar: Bridge }).poolbar;

export async function call<M extends WindowMethod>(method: M, params: WindowParams<M>): Promise<WindowResult<M>> {
  const answer = await bridge.call(method, params);
  if ('failure' in answer) throw fromFailure(answer.failure);
  return answer.result;
}

export interface Query<T> {
  data?: T;
  failure?: Failure;
}

/** Asks again when the parameters or `refresh` change; on a refresh the old answer stays meanwhile. Null asks nothing. */
export function useQuery<M extends WindowMethod>(
  method: M,
  params: WindowParams<M> | null,
  refresh?: unknown,
): Query<WindowResult<M>> {
  const key = JSON.stringify(params);
  const [answer, setAnswer] = useState<Query<WindowResult<M>> & { key?: string }>({});
  useEffect(() => {
    let current = key !== 'null';
    if (current) {
      call(method, JSON.parse(key)).then(
        (data) => current && setAnswer({ key, data }),
        (error) => current && setAnswer({ key, failure: toFailure(error) }),
      );
    }
    return () => void (current = false);
  }, [method, key, refresh]);
  return answer.key === key ? answer : {};
}
