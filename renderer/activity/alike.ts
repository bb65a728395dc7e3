import { groupBy } from '../../electron/common/text';
import type { PoolEvent } from '../../electron/contract/events';

/** Things that share a row. The first is the one that is shown. */
export type Alike<T> = [T, ...T[]];

/** Puts like things together where nothing else lies between them. */
export function streaksOf<T>(items: readonly T[], keyOf: (item: T) => string): Alike<T>[] {
  const streaks: Alike<T>[] = [];
  for (const item of items) {
    const latest = streaks.at(-1);
    if (latest && keyOf(latest[0]) === keyOf(item)) latest.push(item);
    else streaks.push([item]);
  }
  return streaks;
}

/** Puts a day's like events together, since those of two failing disks take turns. A row stands where its first was. */
export const likeEvents = (events: readonly PoolEvent[]): Alike<PoolEvent>[] =>
  [
    ...groupBy(events, ({ time, pool, severity, text }) =>
      JSON.stringify([new Date(time).toDateString(), pool, severity, text]),
    ).values(),
  ] as Alike<PoolEvent>[];
