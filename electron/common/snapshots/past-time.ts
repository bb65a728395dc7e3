import { labelOf } from '../zfs-names';

const SECOND = 1000;
const MINUTE = 60 * SECOND;
const WEEKDAYS = ['sunday', 'monday', 'tuesday', 'wednesday', 'thursday', 'friday', 'saturday'];
const MONTHS = 'january february march april may june july august september october november december'.split(' ');

const AGO = /^(?:(\d+|an?) ?([a-z]+?)s? ago|last (hour|week|month|year))$/;
const CLOCK = /(?:^|(?<=\d)t| )(?:at )?(?:(\d\d?)(?::(\d\d)(?::(\d\d))?)? ?([ap]m)|(\d\d?):(\d\d)(?::(\d\d))?|(noon))$/;
const WITH_ZONE = /^\d{4}-\d\d-\d\dt\d\d:\d\d(:\d\d(\.\d+)?)?(z|[+-]\d\d:\d\d)$/;
const SHORT_UNITS: Record<string, string> = { min: 'minute', h: 'hour', hr: 'hour', d: 'day', w: 'week' };

/** Finds a name by its first three or more letters. */
const indexIn = (names: string[], word = ''): number =>
  names.findIndex((name) => word.length >= 3 && name.startsWith(word));

function timeAgo(amount: number, word: string, now: Date): number | null {
  const then = new Date(now);
  const monthsBack = (months: number): number => {
    then.setMonth(now.getMonth() - months);
    // The 31st of a shorter month would roll over into the next.
    return then.getDate() === now.getDate() ? then.getTime() : then.setDate(0);
  };
  switch (SHORT_UNITS[word] ?? word) {
    case 'second':
      return now.getTime() - amount * SECOND;
    case 'minute':
      return now.getTime() - amount * MINUTE;
    case 'hour':
      return now.getTime() - amount * 60 * MINUTE;
    case 'day':
      return then.setDate(now.getDate() - amount);
    case 'week':
      return then.setDate(now.getDate() - 7 * amount);
    case 'month':
      return monthsBack(amount);
    case 'year':
      return monthsBack(12 * amount);
    default:
      return null;
  }
}

/** A day that the month lacks would roll over into the next, so it is none. */
function existingDay(year: number, month: number, day: number): Date | null {
  const date = new Date(year, month, day);
  return month >= 0 && date.getMonth() === month ? date : null;
}

/** A day in numbers must begin with its year: 03/04 is another day in America than elsewhere. */
function parseDay(text: string, now: Date): Date | null {
  const daysBack = (days: number): Date => new Date(now.getFullYear(), now.getMonth(), now.getDate() - days);
  if (text === 'today' || text === 'yesterday') return daysBack(text === 'today' ? 0 : 1);
  const weekday = indexIn(WEEKDAYS, text.replace(/^last /, ''));
  if (weekday >= 0) return daysBack((now.getDay() - weekday + 7) % 7 || 7);
  const [, year, month, day] = /^(\d{4})[-/](\d\d?)[-/](\d\d?)$/.exec(text) ?? [];
  if (year) return existingDay(Number(year), Number(month) - 1, Number(day));

  const plain = text.replace(/(?<=\d)(st|nd|rd|th)\b|\./g, '').replace(/^([a-z]+) (\d\d?)\b/, '$2 $1');
  const [, number, name, givenYear] = /^(\d\d?) ([a-z]+)(?: (\d{4}))?$/.exec(plain) ?? [];
  const inYear = (which: number): Date | null => existingDay(which, indexIn(MONTHS, name), Number(number));
  if (givenYear) return inYear(Number(givenYear));
  const thisYear = inYear(now.getFullYear());
  return thisYear && thisYear <= now ? thisYear : inYear(now.getFullYear() - 1);
}

/** Hours, minutes and seconds. What is left out is at its end, except that a bare hour is on the hour. */
function parseClock([, twelve, minute12, second12, half, hour24, minute24, second24, noon]: string[]):
  [number, number, number] | null {
  if (noon) return [12, 0, 59];
  const hour = half ? (Number(twelve) % 12) + (half === 'pm' ? 12 : 0) : Number(hour24);
  const [minute, second] = [Number(minute12 ?? minute24 ?? 0), Number(second12 ?? second24 ?? 59)];
  return Number(twelve ?? 1) > 12 || hour > 23 || minute > 59 || second > 59 ? null : [hour, minute, second];
}

/**
 * The last instant of a time as people write it, such as "yesterday 3pm", "Friday", "24 Dec", "2026-12-24 20:40" or
 * "3 hours ago", in the local calendar. Null if it is none.
 */
export function endOfTime(typed: string, now = new Date()): number | null {
  const text = typed
    .normalize('NFKC')
    .toLowerCase()
    .replace(/[,\s]+/g, ' ')
    .trim();
  if (text === 'now') return now.getTime();
  if (WITH_ZONE.test(text)) return Date.parse(text.toUpperCase()) + (text.includes('.') ? 0 : SECOND - 1) || null;
  const [isAgo, amount = '1', unit, lastUnit] = AGO.exec(text) ?? [];
  if (isAgo) return timeAgo(amount.startsWith('a') ? 1 : Number(amount), unit ?? lastUnit ?? '', now) || null;

  const found = CLOCK.exec(text);
  const clock = found ? parseClock(found) : ([23, 59, 59] as const);
  const dayText = text.slice(0, found?.index).trim();
  const day = parseDay(found && dayText === '' ? 'today' : dayText, now);
  if (!day || !clock) return null;
  const time = day.setHours(clock[0], clock[1], clock[2], SECOND - 1);
  // A clock time alone that is still to come means yesterday's.
  return dayText === '' && time - MINUTE > now.getTime() ? day.setDate(day.getDate() - 1) : time;
}

/** The moment that `from` means among some, newest first: the one of that name, or else the last one by that time. */
export function momentMeant<M extends { label: string; createdAt: number }>(
  moments: readonly M[],
  from: string,
): M | undefined {
  const until = endOfTime(from) ?? -Infinity;
  return moments.find(({ label }) => label === labelOf(from)) ?? moments.find(({ createdAt }) => createdAt <= until);
}

/** What a failed search for `from` was looking for, as the end of a sentence. */
export const describeWanted = (from: string): string =>
  endOfTime(from) === null ? `called ${labelOf(from)}` : `from ${from} or earlier`;
