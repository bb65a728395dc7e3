import { plainValue, subclassOf, type RawEvent } from './events';

// The rules of zed(8), for hooks that run on the host.

const POOL_STATES = [
  'ACTIVE',
  'EXPORTED',
  'DESTROYED',
  'SPARE',
  'L2CACHE',
  'UNINITIALIZED',
  'UNAVAIL',
  'POTENTIALLY_ACTIVE',
];

/** A name begins with the class, the subclass or "all", and no letter follows. */
export const hookMatches = (file: string, event: RawEvent): boolean =>
  [event.class, subclassOf(event), 'all'].some(
    (prefix) => file.startsWith(prefix) && !/^[A-Za-z]/.test(file.slice(prefix.length)),
  );

export function eventVariables(event: RawEvent): Record<string, string> {
  const variables: Record<string, string> = { ZEVENT_SUBCLASS: subclassOf(event) };
  for (const [field, value] of Object.entries(event.fields)) {
    const name = `ZEVENT_${field.toUpperCase().replace(/[^A-Z0-9]/g, '_')}`;
    const [, word, number] = /^"(\w+)" \((0x[\da-f]+)\)$/.exec(value) ?? [];
    const isGuid = field.endsWith('_guid') && /^0x[\da-f]+$/.test(value);
    variables[name] = isGuid ? `0x${value.slice(2).toUpperCase().padStart(16, '0')}` : plainValue(number ?? value);
    const spelled = field === 'pool_state' ? POOL_STATES[Number(value)] : word;
    if (spelled) variables[`${name}_STR`] = spelled;
  }
  const [seconds = '0', nanoseconds = '0'] = plainValue(event.fields.time).split(' ');
  const time = new Date(Number(seconds) * 1000).toISOString();
  return {
    ...variables,
    ZEVENT_TIME_SECS: seconds,
    ZEVENT_TIME_NSECS: nanoseconds,
    ZEVENT_TIME_STRING: `${time.slice(0, 10)} ${time.slice(11, 19)}+0000`,
  };
}
