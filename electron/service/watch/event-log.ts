import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { ifMissing, messageOf } from '../../common/errors';
import { lines } from '../../common/text';
import { poolEvent, SEVERITIES, type PoolEvent } from '../../contract/events';
import type { Params } from '../../contract/requests';
import { stateFolder } from '../../platform/locations';
import { appendBounded, log } from '../../platform/log';

const MAX_BYTES = 2 << 20;
const MAX_LISTED = 1000;

const path = (): string => join(stateFolder(), 'events.jsonl');

export function recordEvents(events: readonly PoolEvent[]): void {
  appendBounded(path(), events.map((event) => `${JSON.stringify({ version: 1, ...event })}\n`).join(''), MAX_BYTES);
}

/** Lists the recorded events, newest first. A line that a crash cut short is passed over. */
export async function listEvents({ pool, severity = 'info' }: Params<'events.list'>): Promise<PoolEvent[]> {
  const texts = await Promise.all([`${path()}.1`, path()].map((file) => readFile(file, 'utf8').catch(ifMissing(''))));
  const found: PoolEvent[] = [];
  for (const line of lines(texts.join('\n')).reverse()) {
    try {
      const event = poolEvent.parse(JSON.parse(line));
      const wanted =
        (pool ?? event.pool) === event.pool && SEVERITIES.indexOf(event.severity) >= SEVERITIES.indexOf(severity);
      if (wanted && found.push(event) === MAX_LISTED) break;
    } catch (error) {
      log(`A line of events.jsonl was passed over: ${messageOf(error)}`);
    }
  }
  return found;
}
