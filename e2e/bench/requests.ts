import { readFileSync } from 'node:fs';
import { until } from '../../electron/common/async';

const NAMES = {
  ...{ 1: 'lookup', 2: 'forget', 3: 'getattr', 4: 'setattr', 9: 'mkdir', 10: 'unlink', 12: 'rename', 14: 'open' },
  ...{ 15: 'read', 16: 'write', 18: 'release', 22: 'getxattr', 27: 'opendir', 28: 'readdir', 29: 'releasedir' },
  ...{ 34: 'access', 35: 'create', 44: 'readdirplus', 52: 'statx' },
};

/** What the relay of an install's one mount has passed to the guest so far, by opcode. */
async function countsOf(install) {
  const [{ pid }] = JSON.parse(readFileSync(`${install.state}/run/mounts.json`, 'utf8')).active;
  const reports = () => readFileSync(`/proc/${pid}/fd/2`, 'utf8').match(/(?<=requests by opcode:).*(?=\.$)/gm) ?? [];
  const earlier = reports().length;
  // A signal that comes just before the relay sleeps is only seen with the next.
  const isAnswered = () => reports().length > earlier || !process.kill(pid, 'SIGUSR1');
  if (!(await until(isAnswered, 5000))) throw new Error('The relay gave no counts.');
  return Object.fromEntries(
    Array.from(
      reports()
        .at(-1)
        .matchAll(/(\d+)=(\d+)/g),
      ([, opcode, n]) => [opcode, +n],
    ),
  );
}

/** The requests that some work causes, by name, the most frequent first. */
export async function requestsOf(install, work) {
  const before = await countsOf(install);
  await work();
  const counts = Object.entries(await countsOf(install))
    .map(([opcode, count]) => [NAMES[opcode] ?? `opcode ${opcode}`, count - (before[opcode] ?? 0)])
    .filter(([, count]) => count > 0);
  return Object.fromEntries(counts.sort((a, b) => b[1] - a[1]));
}

export const total = (counts) => Object.values(counts).reduce((sum, count) => sum + count, 0);
