const SECOND = 1000;
const MINUTE = 60 * SECOND;
const SPANS: Record<string, number> = { minute: MINUTE, hour: 60 * MINUTE, day: 1440 * MINUTE, week: 10_080 * MINUTE };

const AGO = /^(\d+) (minute|hour|day|week)s? ago$/;
const DAY_AND_TIME = /^(?:(today|yesterday)|(\d{4})-(\d\d)-(\d\d))(?:[ t](\d\d?):(\d\d)(?::(\d\d))?)?$/;

/**
 * The last instant of a time as people write it: "yesterday", "2026-12-24", "2026-12-24 20:40" or "3 hours ago", in
 * the local calendar. Null if it is none.
 */
export function endOfTime(typed: string, now = new Date()): number | null {
  const text = typed.trim().toLowerCase();
  const [, amount, unit = ''] = AGO.exec(text) ?? [];
  if (amount) return now.getTime() - Number(amount) * (SPANS[unit] ?? 0);

  const [isTime, word, year, month, day, hour = '23', minute = '59', second = '59'] = DAY_AND_TIME.exec(text) ?? [];
  if (!isTime || Number(hour) > 23 || Number(minute) > 59 || Number(second) > 59) return null;
  const date = word
    ? new Date(now.getFullYear(), now.getMonth(), now.getDate() - (word === 'yesterday' ? 1 : 0))
    : new Date(Number(year), Number(month) - 1, Number(day));
  // A day that the month lacks would roll over into the next.
  if (!word && date.getMonth() !== Number(month) - 1) return null;
  return date.setHours(Number(hour), Number(minute), Number(second), SECOND - 1);
}
