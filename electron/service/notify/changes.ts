import type { Trouble } from '../../contract/network/alerts';
import type { Finding } from '../watch/alerts';

export interface Changes {
  began: Trouble[];
  ended: Trouble[];
  /** What is open afterwards. */
  open: Trouble[];
}

/**
 * Compares the troubles of one kind that were reported with those that are found now. One whose pool can't be looked at
 * has not ended: a degraded pool is no better for being ejected.
 */
export function changesOf(
  reported: readonly Trouble[],
  found: readonly Finding[],
  isInView: (pool: string) => boolean,
): Changes {
  const isAmong = (all: readonly Trouble[], { subject }: Trouble): boolean =>
    all.some((each) => each.subject === subject);
  const began = found.flatMap(({ isMuted, ...trouble }) => (isMuted || isAmong(reported, trouble) ? [] : trouble));
  const ended = reported.filter((each) => !isAmong(found, each) && (each.pool === undefined || isInView(each.pool)));
  return { began, ended, open: [...reported.filter((each) => !ended.includes(each)), ...began] };
}
