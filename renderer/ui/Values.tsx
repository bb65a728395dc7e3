import { useSyncExternalStore, type ReactNode } from 'react';
import { formatAge, formatSize } from '../../electron/common/format';
import { count } from '../../electron/common/text';

// Values for people, with the exact one on hover.

export const Size = ({ bytes }: { bytes: number }): ReactNode => (
  <span title={count(bytes, 'byte')}>{formatSize(bytes)}</span>
);

export const exactTime = (time: number): string =>
  new Date(time).toLocaleString(undefined, { dateStyle: 'medium', timeStyle: 'medium' });

const TICK_MS = 15_000;

function onTick(listener: () => void): () => void {
  const timer = setInterval(listener, TICK_MS);
  return () => clearInterval(timer);
}

/** The present time. What uses it is drawn again as time passes, so that "just now" does not stay for days. */
export function useNow(): number {
  useSyncExternalStore(onTick, () => Math.floor(Date.now() / TICK_MS));
  return Date.now();
}

export function Age({ time }: { time: number }): ReactNode {
  return <span title={exactTime(time)}>{formatAge(time, useNow())}</span>;
}
