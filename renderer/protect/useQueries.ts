import { useEffect, useRef, useState } from 'react';
import { toFailure } from '../../electron/common/errors';
import type { WindowMethod, WindowParams, WindowResult } from '../../electron/contract/desktop';
import { call, type Query } from '../service';

/** Like `useQuery`, for a list of any length. What stays in the list is not asked again. */
export function useQueries<M extends WindowMethod>(method: M, list: WindowParams<M>[]): Query<WindowResult<M>>[] {
  const [answers, setAnswers] = useState<Record<string, Query<WindowResult<M>>>>({});
  const asked = useRef(new Map<string, AbortController>());
  const keys = list.map((params) => JSON.stringify(params));
  const allKeys = JSON.stringify(keys);
  useEffect(() => {
    const wanted: string[] = JSON.parse(allKeys);
    for (const [key, controller] of asked.current) {
      if (wanted.includes(key)) continue;
      controller.abort();
      asked.current.delete(key);
    }
    for (const key of wanted.filter((each) => !asked.current.has(each))) {
      const controller = new AbortController();
      asked.current.set(key, controller);
      const keep = (answer: Query<WindowResult<M>>): void => {
        if (!controller.signal.aborted) setAnswers((earlier) => ({ ...earlier, [key]: answer }));
      };
      call(method, JSON.parse(key), controller.signal).then(
        (data) => keep({ data }),
        (error) => keep({ failure: toFailure(error) }),
      );
    }
  }, [method, allKeys]);
  useEffect(() => {
    const running = asked.current;
    return () => {
      for (const controller of running.values()) controller.abort();
      running.clear();
    };
  }, []);
  return keys.map((key) => answers[key] ?? {});
}
