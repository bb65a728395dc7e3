import { expect, test } from 'vitest';
import { Configuration, maxMemoryMb } from '../configuration';
import { serviceHandlers } from './service-handlers';

/** A running service whose guest starts only with at most two processors. */
function runningService() {
  const configuration = new Configuration(expect.unreachable);
  const lifeCycle = {
    state: { phase: 'running' },
    stop: async () => void (lifeCycle.state = { phase: 'stopped' }),
    async start() {
      const starts = configuration.effective.cpus <= 2;
      lifeCycle.state = { phase: starts ? 'running' : 'failed' };
      if (!starts) throw new Error('QEMU refused that many processors.');
    },
  };
  const before = configuration.effective;
  const set = (changes) => serviceHandlers({ lifeCycle, configuration })['settings.set']({ ...before, ...changes });
  return { set, before, outcome: () => [lifeCycle.state.phase, new Configuration(expect.unreachable).effective] };
}

test.each([
  ['more memory than the computer has', { memoryMb: maxMemoryMb() + 1 }, /can spare at most/],
  ['settings with which the guest does not start', { cpus: 64 }, /earlier ones are back\. QEMU refused/],
])('%s: the guest runs on with the earlier settings', async (_, changes, complaint) => {
  const { set, before, outcome } = runningService();
  await expect(set(changes)).rejects.toThrow(complaint);
  expect(outcome()).toEqual(['running', before]);
});
