import { count } from './text';

const UNITS = ['B', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB', 'EiB'];

export function formatSize(bytes: number): string {
  let [amount, unit] = [bytes, 0];
  while (amount >= 1023.5 && unit < UNITS.length - 1) [amount, unit] = [amount / 1024, unit + 1];
  return `${Number(amount.toFixed(amount < 100 && unit > 0 ? 1 : 0))} ${UNITS[unit]}`;
}

const SPANS: [name: string, seconds: number][] = [
  ['year', 365 * 86_400],
  ['month', 30 * 86_400],
  ['day', 86_400],
  ['hour', 3600],
  ['minute', 60],
];

export function formatDuration(seconds: number): string {
  const [name, length] = SPANS.find(([, each]) => seconds >= each) ?? ['second', 1];
  return count(Math.max(1, Math.round(seconds / length)), name);
}

export function formatAge(time: number, now = Date.now()): string {
  const seconds = (now - time) / 1000;
  if (Math.abs(seconds) < 60) return 'just now';
  return seconds > 0 ? `${formatDuration(seconds)} ago` : `in ${formatDuration(-seconds)}`;
}

/** A local time that sorts, and that ZFS accepts in a name: 2026-03-01-142500. */
export function timeStamp(time: Date): string {
  const local = new Date(time.getTime() - time.getTimezoneOffset() * 60_000);
  return local.toISOString().slice(0, 19).replace('T', '-').replaceAll(':', '');
}
