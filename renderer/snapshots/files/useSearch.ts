import { useEffect, useState } from 'react';
import { toFailure } from '../../../electron/common/errors';
import type { Hit } from '../../../electron/contract/moments';
import type { Failure } from '../../../electron/contract/state';
import { call } from '../../service';
import type { Scope } from '../scope';

export interface Search {
  hits: Hit[];
  locked: string[];
  state: 'running' | 'done' | 'stopped';
  failure?: Failure;
  stop(): void;
}

const BEGINNING: Search = { hits: [], locked: [], state: 'running', stop: () => undefined };

/** Searches all moments, and gives the hits as they come. Empty text searches nothing. */
export function useSearch({ name: pool, in: backup }: Scope, text: string, refresh: unknown): Search {
  const [search, setSearch] = useState({ ...BEGINNING, text });
  useEffect(() => {
    const controller = new AbortController();
    const { signal } = controller;
    const update = (changes: Partial<Search>): void => {
      if (!signal.aborted) setSearch((earlier) => ({ ...earlier, ...changes }));
    };
    const stop = (): void => {
      update({ state: 'stopped' });
      controller.abort();
    };
    const follow = async (): Promise<void> => {
      // Searching for the same again keeps the earlier hits in view.
      setSearch((earlier) => ({ ...BEGINNING, hits: earlier.text === text ? earlier.hits : [], text, stop }));
      const id = await call('search.start', { pool, text, in: backup });
      const found = new Map<string, Hit>();
      while (!signal.aborted) {
        const { hits, locked, isDone } = await call('search.next', { id }, signal);
        for (const hit of hits) found.set(hit.treePath, hit);
        update({ hits: [...found.values()], locked, state: isDone ? 'done' : 'running' });
        if (isDone) return;
      }
      await call('search.cancel', { id });
    };
    if (text) follow().catch((error) => update({ state: 'stopped', failure: toFailure(error) }));
    return () => controller.abort();
  }, [pool, backup, text, refresh]);
  return search.text === text ? search : BEGINNING;
}
