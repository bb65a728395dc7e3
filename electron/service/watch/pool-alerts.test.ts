import { expect, test } from 'vitest';
import { Notices } from '../notices';
import { Alerts } from './alerts';
import { alertOnHealth } from './pool-alerts';

const device = (state, write = 0) => ({
  guid: '2',
  path: '/a',
  state,
  children: [],
  errors: { read: 0, write, checksum: 0 },
});
const pool = (more) => ({
  ...{ guid: '1', name: 'tank', health: 'ONLINE', vdevs: [device('ONLINE')] },
  ...{ work: [], datasets: [], dataErrors: 0, lostFiles: [], ...more },
});
const degraded = { health: 'DEGRADED', vdevs: [device('FAULTED')] };

/** Returns what shows some pools to the alerts, and gives the notices that then stand. */
function watch() {
  const [alerts, notices] = [new Alerts(), new Notices(() => undefined)];
  alerts.on('alert', (title, body, over) => notices.add(`${title}. ${body}`, () => over.aborted));
  return (...pools) => {
    alertOnHealth(alerts, pools);
    return notices.all;
  };
}

test('each notice goes with its own cause, and comes back with it', () => {
  const look = watch();
  expect(look(pool({ ...degraded, lostFiles: ['/b'] }))).toHaveLength(2);
  expect(look(pool(degraded))).toEqual([expect.stringMatching(/^tank is degraded\. a has failed/)]);
  expect(look(pool())).toEqual([]);
  expect(look(pool(degraded))).toHaveLength(1);
});

test('the notices of a pool go when it is ejected', () => {
  const look = watch();
  expect([look(pool(degraded)).length, look().length]).toEqual([1, 0]);
});

test('a suspended pool is only called suspended', () => {
  const look = watch();
  const failing = { dataErrors: 3, vdevs: [device('ONLINE', 9)] };
  expect(look(pool(failing))).toEqual([]);
  expect(look(pool({ ...failing, health: 'SUSPENDED' }))).toEqual([expect.stringMatching(/^tank is suspended/)]);
  expect(look(pool({ dataErrors: 3 }))).toEqual([expect.stringMatching(/^tank needs a scrub/)]);
});

test('files are called damaged once a read or a scrub has found that', () => {
  const unreadable = { ...device('ONLINE'), errors: { read: 0, write: 0, checksum: 1 } };
  for (const evidence of [{ vdevs: [unreadable] }, { work: [{ kind: 'scrub', state: 'finished', errors: 1 }] }])
    expect(watch()(pool({ dataErrors: 1, ...evidence }))).toEqual([
      expect.stringMatching(/^Files in tank are damaged/),
    ]);
});
