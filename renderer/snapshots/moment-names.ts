import { SAFETY_LABEL } from '../../electron/common/snapshots/safety-snapshots';
import type { MomentSummary } from '../../electron/contract/moments';

// A moment has one name, wherever it is shown.

const KINDS: [RegExp, string][] = [
  [/^auto-\d{4}-\d\d-\d\d-\d{6}Z$/, 'Automatic'],
  [/^backup-[\d.-]+-\w{6}$/, 'Backup'],
  [SAFETY_LABEL, 'Before a restore'],
  [/^\d{4}-\d\d-\d\d-\d{6}$/, 'Manual'],
];

type Dated = Pick<MomentSummary, 'label' | 'createdAt'>;

/** A name that only repeats the time gives way to a plain word. */
export const kindOf = (label: string): string => KINDS.find(([pattern]) => pattern.test(label))?.[1] ?? label;

export const isSafetyMoment = ({ label }: Dated): boolean => SAFETY_LABEL.test(label);

const yearUnlessThis = (time: number): 'numeric' | undefined =>
  new Date(time).getFullYear() === new Date().getFullYear() ? undefined : 'numeric';

export const dayOf = (time: number): string =>
  new Date(time).toLocaleDateString(undefined, { day: 'numeric', month: 'short', year: yearUnlessThis(time) });

/** A weekday, date and time. Under a heading that has the year, it can do without. */
export function timeOf(time: number, withYear = true): string {
  const year = withYear ? yearUnlessThis(time) : undefined;
  const day = new Date(time).toLocaleDateString(undefined, { weekday: 'short', day: 'numeric', month: 'short', year });
  return `${day}, ${new Date(time).toLocaleTimeString(undefined, { timeStyle: 'short' })}`;
}

export const nameOfMoment = ({ label, createdAt }: Dated): string => `${timeOf(createdAt)} · ${kindOf(label)}`;

/** A schedule's label is in UTC, and the others are in local time. */
const DATED_LABEL =
  /@(?:auto|backup|before-restore)-(\d{4}-\d\d-\d\d)-(\d\d)(\d\d)(\d\d)(?:(Z)|\.\d+(?:-[\da-f]{6})?)/g;

/** Puts their times in place of the names that Poolbar gave to the snapshots in some text. */
export const withPlainNames = (text: string): string =>
  text.replace(
    DATED_LABEL,
    (_, date, hour, minute, second, zone = '') =>
      ` (${timeOf(Date.parse(`${date}T${hour}:${minute}:${second}${zone}`))})`,
  );

/** Of some moments, newest first, the one that shows how things were at the end of a day, or else the oldest. */
export function momentOfDay<M extends Pick<Dated, 'createdAt'>>(moments: readonly M[], day: number): M | undefined {
  const end = new Date(day).setHours(24, 0, 0, 0);
  return moments.find(({ createdAt }) => createdAt < end) ?? moments.at(-1);
}

/** The heading that a time goes under: its day if that is recent, or else its month. */
export function periodOf(time: number, now: number): string {
  const midnightOf = (each: number): number => new Date(each).setHours(0, 0, 0, 0);
  const daysAgo = Math.round((midnightOf(now) - midnightOf(time)) / 86_400_000);
  if (daysAgo === 0 || daysAgo === 1) return daysAgo === 0 ? 'Today' : 'Yesterday';
  if (daysAgo > 1 && daysAgo <= 7) return 'Previous 7 days';
  return new Date(time).toLocaleDateString(undefined, { month: 'long', year: 'numeric' });
}
