import { expect, onTestFinished, test, vi } from 'vitest';
import { Readers } from './readers';

test('long reads are interrupted, and short ones waited for', async () => {
  const readers = new Readers();
  const ended = [];
  let interrupt;
  const long = new Promise((_, reject) => (interrupt = () => reject(new Error('interrupted'))));
  readers.track(long, interrupt).catch(({ message }) => ended.push(message));
  void readers.track(new Promise((done) => setTimeout(done, 10)).then(() => ended.push('finished')));
  await readers.finish();
  expect(ended).toEqual(['interrupted', 'finished']);
});

test('a read that never ends is given up on', async () => {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const readers = new Readers();
  void readers.track(new Promise(() => {}));
  const finishing = readers.finish();
  await vi.runAllTimersAsync();
  await expect(finishing).resolves.toBeUndefined();
});
