import { expect, onTestFinished, test, vi } from 'vitest';
import { ExportGate } from './export-gate';

function gateWithLog() {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const [gate, started, leave] = [new ExportGate(), [], {}];
  const start = async (line) => {
    void gate.enter(line.split(' ')).then((end) => started.push(line) && (leave[line] = end));
    await vi.advanceTimersByTimeAsync(1);
  };
  const end = async (line) => {
    leave[line]();
    await vi.advanceTimersByTimeAsync(1);
  };
  return { started, start, end };
}

test('an export waits for the listings that run, later listings wait for it, and nothing else waits', async () => {
  const { started, start, end } = gateWithLog();
  for (const line of ['zfs list', 'zpool export tank', 'zpool status', 'zfs snapshot other@one']) await start(line);
  expect(started).toEqual(['zfs list', 'zfs snapshot other@one']);
  await end('zfs list');
  expect(started.slice(2)).toEqual(['zpool export tank']);
  await end('zpool export tank');
  expect(started.slice(3)).toEqual(['zpool status']);
});

test('a command that never ends holds up the others only for a while', async () => {
  const { started, start } = gateWithLog();
  for (const line of ['zfs-properties -r guid stuck', 'zpool export stuck', 'zpool status']) await start(line);
  await vi.runAllTimersAsync();
  expect(started).toHaveLength(3);
});
