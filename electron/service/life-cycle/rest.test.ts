import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { LifeCycle } from './life-cycle';
import { Rest } from './rest';

beforeEach(() => vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] }));
afterEach(() => vi.useRealTimers());
const minutes = (count) => vi.advanceTimersByTimeAsync(count * 60_000);

async function setUp() {
  const world = { hasWork: false, disks: 'sda', isDue: false, starts: 0, close: async () => undefined };
  const nothing = async () => undefined;
  const lifeCycle = new LifeCycle({
    ...{ isLeftRunning: nothing, watch: nothing, powerOff: nothing },
    open: async () => ++world.starts,
    close: () => world.close(),
  });
  const rest = new Rest({
    lifeCycle,
    afterMs: 5 * 60_000,
    hasWork: () => world.hasWork,
    disks: async () => world.disks,
    startDue: () => world.isDue && lifeCycle.start(),
    whatIsShown: () => 'as before',
  });
  rest.begin();
  await lifeCycle.start();
  return { world, rest, lifeCycle, seen: () => [lifeCycle.state.phase, rest.shown] };
}

const RESTING = ['stopped', 'as before'];
const AWAKE = ['running', null];

test('the guest rests five minutes after its last work, whatever a monitor asks', async () => {
  const { world, rest, seen } = await setUp();
  world.hasWork = true;
  await minutes(60);
  world.hasWork = false;
  await minutes(4);
  await rest.around('service.status', async () => undefined);
  expect(seen()).toEqual(AWAKE);
  await minutes(2);
  await rest.around('service.status', async () => undefined);
  expect([seen(), world.starts]).toEqual([RESTING, 1]);
});

test.each([
  ['a disk', ({ world }) => (world.disks += ' sdb')],
  ['a job that is due', ({ world }) => (world.isDue = true)],
  ['the window', ({ rest }) => rest.setWindowVisible(true)],
  ['a request', ({ rest, seen }) => rest.around('drives.list', async () => expect(seen()).toEqual(AWAKE))],
])('%s wakes it', async (_, happen) => {
  const all = await setUp();
  await minutes(6);
  expect(all.seen()).toEqual(RESTING);
  await happen(all);
  await minutes(0.1);
  expect(all.seen()).toEqual(AWAKE);
});

test.each([
  ['that was asked for', ({ rest }) => rest.keepAwake()],
  ['under an open window', ({ rest }) => rest.setWindowVisible(true)],
  ['with a request under way', ({ rest }) => void rest.around('search.next', () => new Promise(() => undefined))],
  ['that refuses to stop', ({ world }) => (world.close = () => Promise.reject(new Error('In use.')))],
])('a guest %s stays', async (_, happen) => {
  const all = await setUp();
  happen(all);
  await minutes(60);
  expect([all.seen(), all.world.starts]).toEqual([AWAKE, 1]);
});

test('a disk or a request that comes during the stop is not missed', async () => {
  for (const comes of ['disk', 'request']) {
    const { world, rest, seen } = await setUp();
    world.close = async () => {
      world.close = async () => undefined;
      if (comes === 'disk') world.disks += ' sdb';
      else void rest.around('drives.list', async () => undefined);
    };
    await minutes(6);
    expect([seen(), world.starts]).toEqual([AWAKE, 2]);
  }
});

test('nothing wakes a guest that the user has stopped', async () => {
  const { world, rest, lifeCycle, seen } = await setUp();
  await minutes(6);
  await lifeCycle.stop(false);
  Object.assign(world, { disks: 'sdb', isDue: true });
  rest.setWindowVisible(true);
  await minutes(6);
  expect(seen()).toEqual(['stopped', null]);
});
