import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { FORCED_STOP_MS, LifeCycle } from './life-cycle';
import { checkTransition, hasNothingToDo, shownVmState } from './phases';

beforeEach(() => vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] }));
afterEach(() => vi.useRealTimers());
const turn = () => vi.advanceTimersByTimeAsync(0);
const never = () => new Promise(() => undefined);
const refuse = (text) => () => Promise.reject(new Error(text));

/** A life cycle whose steps note that they were taken, then do what `behaviour` says. */
function setUp(behaviour = {}) {
  const taken = [];
  const signals = [];
  let sessions = 0;
  const step = (name) => async () => {
    taken.push(name);
    await behaviour[name]?.();
    return name === 'open' ? ++sessions : undefined;
  };
  const names = ['open', 'close', 'dropDeadMounts', 'dropAllMounts', 'powerOff', 'letVmGo'];
  const cycle = new LifeCycle({
    saveLostFiles: async () => undefined,
    ...Object.fromEntries(names.map((name) => [name, step(name)])),
    isLeftRunning: async () => behaviour.leftRunning ?? false,
    watch: (_, signal) => signals.push(signal),
  });
  const crash = () => {
    cycle.noteCrash();
    return turn();
  };
  return { cycle, taken, behaviour, crash, watchers: () => signals.filter(({ aborted }) => !aborted).length };
}

describe('starting', () => {
  test('callers that arrive together share one start', async () => {
    const { cycle, taken } = setUp();
    expect(await Promise.all([cycle.start(), cycle.start()])).toEqual([1, 1]);
    expect([await cycle.start(), taken]).toEqual([1, ['open']]);
  });

  test('they share its failure, and the next caller tries again', async () => {
    const { cycle, taken, behaviour } = setUp({ open: refuse('No QEMU.') });
    const results = await Promise.allSettled([cycle.start(), cycle.start()]);
    expect([results.map(({ status }) => status), taken]).toEqual([['rejected', 'rejected'], ['open']]);
    expect(shownVmState({ state: 'stopped' }, cycle.state)).toMatchObject({ failure: { message: 'No QEMU.' } });
    expect(hasNothingToDo(cycle.state)).toBe(true);
    delete behaviour.open;
    expect(await cycle.start()).toBe(1);
  });

  test('the VM shows as starting until its pools are open', () => {
    expect(shownVmState({ state: 'running' }, { phase: 'starting' }).state).toBe('starting');
  });

  test('a start behind a stop gets a new session, and one behind a shutdown none', async () => {
    const { cycle } = setUp();
    await cycle.start();
    expect((await Promise.all([cycle.stop(false), cycle.start()]))[1]).toBe(2);
    const quitting = cycle.shutDown(false);
    await expect(cycle.start()).rejects.toThrow('quitting');
    await quitting;
    expect(cycle.state.phase).toBe('stopped');
  });
});

describe('stopping', () => {
  test('closes the pools before it powers off, also in a VM that an earlier owner left', async () => {
    const { cycle, taken, watchers } = setUp({ leftRunning: true });
    await cycle.stop(false);
    expect([taken, watchers()]).toEqual([['open', 'close', 'powerOff'], 0]);
  });

  test('a refusal leaves everything running and watched', async () => {
    const { cycle, taken, watchers } = setUp({ close: refuse('Busy.') });
    await cycle.start();
    await expect(cycle.shutDown(false)).rejects.toThrow('Busy.');
    expect([await cycle.start(), taken, watchers()]).toEqual([1, ['open', 'close'], 1]);
  });

  test('by force goes on when the pools refuse', async () => {
    const { cycle, taken } = setUp({ close: refuse('Busy.'), dropAllMounts: refuse('Stuck.') });
    await cycle.start();
    await cycle.stop(true);
    expect(taken).toEqual(['open', 'close', 'dropAllMounts', 'powerOff']);
  });

  test.each([
    [true, 'stopped'],
    [false, 'stopping'],
  ])('with pools that hang and force %s, a minute later it is %s', async (force, phase) => {
    const { cycle } = setUp({ close: never });
    await cycle.start();
    void cycle.stop(force);
    await vi.advanceTimersByTimeAsync(FORCED_STOP_MS - 1);
    expect(cycle.state.phase).toBe('stopping');
    await vi.advanceTimersByTimeAsync(1);
    expect(cycle.state.phase).toBe(phase);
  });

  test('a release closes nothing, and is final', async () => {
    const { cycle, taken, watchers } = setUp();
    await cycle.start();
    await cycle.release();
    await cycle.stop(true);
    expect([taken, watchers()]).toEqual([['open', 'letVmGo'], 0]);
    expect(() => checkTransition('released', 'starting')).toThrow("can't go from released");
  });
});

describe('after a crash', () => {
  test('nobody gets the dead session, and a new one is watched', async () => {
    const { cycle, taken, watchers } = setUp();
    await cycle.start();
    cycle.noteCrash();
    expect([await cycle.start(), taken, watchers()]).toEqual([2, ['open', 'dropDeadMounts', 'open'], 1]);
  });

  test('the third in quick succession leaves it down, unmounted and able to say why', async () => {
    const { cycle, taken, crash } = setUp();
    await cycle.start();
    for (let count = 0; count < 3; count++) await crash();
    expect(cycle.state.failure.message).toContain('3 times in a row');
    expect([taken.at(-1), hasNothingToDo(cycle.state)]).toEqual(['dropAllMounts', false]);
    expect(await cycle.start()).toBe(4);
  });

  test('crashes that lie minutes apart never add up', async () => {
    const { cycle, crash } = setUp();
    await cycle.start();
    for (let count = 0; count < 5; count++) {
      await vi.advanceTimersByTimeAsync(121_000);
      await crash();
    }
    expect(cycle.session).toBe(6);
  });

  test('during a forced stop, the VM stays off', async () => {
    const { cycle, taken, behaviour } = setUp();
    behaviour.close = () => {
      cycle.noteCrash();
      throw new Error('The guest is lost.');
    };
    await cycle.start();
    await cycle.stop(true);
    await turn();
    expect([cycle.state.phase, taken.at(-1)]).toEqual(['stopped', 'powerOff']);
  });

  test('at the very end of a start, it is still noticed', async () => {
    const { cycle, behaviour } = setUp();
    behaviour.open = () => {
      delete behaviour.open;
      cycle.noteCrash();
    };
    await cycle.start();
    await turn();
    expect(cycle.session).toBe(2);
  });
});
