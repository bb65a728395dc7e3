import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { sleep } from '../../electron/common/async';

const PATIENCE_MS = 60_000;

/** Every process that has not exited. `words` is its command line, followed by its environment. */
async function listProcesses() {
  const { stdout } = await promisify(execFile)('ps', ['axeww', '-o', 'pid=,pgid=,stat=,command='], {
    maxBuffer: 2 ** 26,
  });
  const all = [...stdout.matchAll(/^ *(\d+) +(\d+) +(\S+) +(.*)$/gm)].map(([, pid, group, state, words]) => ({
    pid: Number(pid),
    group: Number(group),
    state,
    words,
  }));
  // A zombie has exited, unless it still has other threads ("l").
  return all.filter(({ state }) => !state.startsWith('Z') || state.includes('l'));
}

/** Waits until no process matches. */
export async function waitForExit(matches) {
  const deadline = Date.now() + PATIENCE_MS;
  for (;;) {
    const left = (await listProcesses()).filter(matches);
    if (left.length === 0) return;
    if (Date.now() > deadline) {
      const listing = left.map(({ pid, state, words }) => `${pid} ${state} ${words.split(/ [A-Z_]+=/)[0]}`);
      throw new Error(`These processes did not exit:\n${listing.join('\n')}`);
    }
    await sleep(20);
  }
}

/**
 * Returns a test for the processes that work in a scratch folder. Most are detached, so they are known by the
 * folder's name in their arguments or environment. Chromium overwrites its environment, and a process that is
 * exiting shows none, so whatever once matched goes on matching, and so does its process group.
 */
export async function processesIn(folder) {
  const now = await listProcesses();
  const ownGroup = now.find(({ pid }) => pid === process.pid).group;
  const pids = new Set();
  const groups = new Set();
  const note = ({ pid, group, words }) => {
    if (!words.includes(`${folder}/`)) return;
    pids.add(pid);
    if (group !== ownGroup) groups.add(group);
  };
  now.forEach(note);
  return (each) => {
    note(each);
    return pids.has(each.pid) || groups.has(each.group);
  };
}
