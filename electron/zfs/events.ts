import { lastSegment } from '../common/text';
import type { PoolEvent, Severity } from '../contract/events';
import { isTakenByDiff } from './versions';

/** An event as `zpool events -Hv` prints it. Values keep ZFS's spelling, and nested names are joined with dots. */
export interface RawEvent {
  id: number;
  class: string;
  fields: Record<string, string>;
}

export type EventRecord = RawEvent | { dropped: number };

/** Returns a function to feed with lines. It returns a record whenever one is complete. */
export function eventReader(): (line: string) => EventRecord | null {
  let event: RawEvent | null = null;
  let nesting: string[] = [];
  let last = '';
  return (line) => {
    if (!event) {
      const dropped = /^dropped (\d+) events/.exec(line)?.[1];
      const eventClass = /^\w{3} +\d+ \d{4} [\d:.]+\t(\S+)$/.exec(line)?.[1];
      if (eventClass) [event, nesting, last] = [{ id: 0, class: eventClass, fields: {} }, [], ''];
      return dropped ? { dropped: Number(dropped) } : null;
    }
    // Strings are not escaped, so a blank line may be inside one. The id always comes last.
    if (line === '' && /^(?:0x[\da-f]+)$/.test(event.fields.eid ?? '')) {
      const complete = { ...event, id: Number(event.fields.eid) };
      event = null;
      return complete;
    }
    const [, name, value = ''] = /^ {8,}([\w.:[\]-]+) = (.*)$/s.exec(line) ?? [];
    if (name && value === '(embedded nvlist)') nesting.push(name);
    else if (/^ {8,}\(end [\w.[\]]+\)$/.test(line)) nesting.pop();
    else if (name) event.fields[(last = [...nesting, name].join('.'))] = value.trimEnd();
    else if (last) event.fields[last] += `\n${line}`;
    return null;
  };
}

export const subclassOf = (event: RawEvent): string =>
  event.class.replace(/^(ereport|resource|sysevent)\.(fs\.zfs\.)?/, '');

/** A value without ZFS's spelling: text unquoted, and numbers in decimal. */
export function plainValue(value = ''): string {
  const quoted = /^"(.*)"(?: \(0x[\da-f]+\))?$/s.exec(value)?.[1];
  if (quoted !== undefined) return quoted;
  return /^0x[\da-f]+( 0x[\da-f]+)*$/.test(value)
    ? value.replace(/0x[\da-f]+/g, (hex) => BigInt(hex).toString())
    : value;
}

const MEANINGS: Record<string, [Severity, string]> = {
  checksum: ['warning', 'DEVICE returned damaged data'],
  io: ['warning', 'DEVICE failed to read or write'],
  data: ['error', 'Data could not be read from any device'],
  authentication: ['error', 'Encrypted data failed its check'],
  delay: ['warning', 'DEVICE was slow to answer'],
  deadman: ['error', 'DEVICE has not answered for minutes'],
  io_failure: ['error', 'The pool was suspended, because it can’t reach its devices'],
  probe_failure: ['error', 'DEVICE does not answer'],
  log_replay: ['error', 'The log of recent writes could not be replayed'],
  zpool: ['error', 'The pool could not be opened'],
  removed: ['warning', 'DEVICE was unplugged'],
  'vdev.open_failed': ['warning', 'DEVICE could not be opened'],
  'vdev.unknown': ['warning', 'DEVICE failed'],
  'vdev.corrupt_data': ['error', 'DEVICE has damaged labels'],
  'vdev.bad_label': ['error', 'DEVICE has a label that does not match'],
  'vdev.no_replicas': ['error', 'Too few devices are left'],
  'vdev.too_small': ['error', 'DEVICE has become too small'],
  vdev_spare: ['warning', 'The spare DEVICE took over'],
  vdev_attach: ['notice', 'DEVICE was attached'],
  vdev_add: ['notice', 'Devices were added'],
  vdev_remove: ['notice', 'DEVICE was detached'],
  vdev_remove_aux: ['notice', 'DEVICE was removed'],
  vdev_remove_dev: ['notice', 'DEVICE was removed'],
  vdev_online: ['notice', 'DEVICE was brought online'],
  vdev_clear: ['notice', 'The errors of DEVICE were cleared'],
  pool_create: ['notice', 'The pool was created'],
  pool_destroy: ['notice', 'The pool was destroyed'],
  pool_import: ['notice', 'The pool was opened'],
  pool_export: ['notice', 'The pool was closed'],
  config_sync: ['info', 'The pool’s layout was saved'],
};
const STAGES: Record<string, string> = {
  start: 'began',
  finish: 'finished',
  abort: 'was cancelled',
  cancel: 'was cancelled',
  paused: 'was paused',
  suspend: 'was paused',
  resume: 'was resumed',
};

export function describeEvent(event: RawEvent): PoolEvent {
  const payload = Object.fromEntries(Object.entries(event.fields).map(([name, value]) => [name, plainValue(value)]));
  const subclass = subclassOf(event);
  const [, work, stage = ''] = /^(scrub|resilver|trim)_(\w+)$/.exec(subclass) ?? [];
  const state = payload.vdev_state ?? '';
  const meaning = (): [Severity, string] => {
    if (work && STAGES[stage]) return ['notice', `A ${work} ${STAGES[stage]}`];
    if (subclass === 'statechange')
      return [state === 'ONLINE' ? 'notice' : 'warning', `DEVICE is now ${state.toLowerCase()}`];
    return (
      (Object.hasOwn(MEANINGS, subclass) && MEANINGS[subclass]) || [
        event.class.startsWith('ereport') ? 'warning' : 'info',
        subclass.replace(/[_.]/g, ' '),
      ]
    );
  };
  const [severity, sentence] = meaning();
  const history = [payload.history_internal_name, payload.history_dsname, payload.history_internal_str]
    .filter(Boolean)
    .join(' ');
  const device = payload.vdev_path ? lastSegment(payload.vdev_path) : 'a device';
  return {
    time: Number.parseInt(payload.time ?? '0') * 1000,
    class: event.class,
    pool: payload.pool ?? null,
    severity,
    text: history || sentence.replace('DEVICE', () => device).replace(/^a device/, 'A device'),
    payload,
  };
}

export const isSideEffectOfDiff = ({ fields }: RawEvent): boolean => isTakenByDiff(plainValue(fields.history_dsname));
