import { spawn } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { sleep } from '../../electron/common/async';
import { Desktop } from '../support/desktop';
import { project, runtime } from '../support/install';
import { row } from './measure';

const SECONDS = 120;
const CLOSE_THE_WINDOW = `require('electron').app.on('browser-window-created', (_, window) => setTimeout(() => window.close(), 8000));`;

/** Makes the folder of an app that is Poolbar, except that its window closes itself. */
function appThatCloses(folder) {
  mkdirSync(`${folder}/dist`, { recursive: true });
  const manifest = { name: 'poolbar', productName: 'Poolbar', version: '0.0.0', main: 'dist/main.cjs' };
  writeFileSync(`${folder}/package.json`, JSON.stringify(manifest));
  // Poolbar would take the folder, its last argument, for one that was dropped on it.
  const main = `${CLOSE_THE_WINDOW} process.argv.pop(); require(${JSON.stringify(`${project}/dist/main.cjs`)});`;
  writeFileSync(`${folder}/dist/main.cjs`, main);
  return folder;
}

function readProcess(pid, file) {
  try {
    return readFileSync(`/proc/${pid}/${file}`, 'utf8');
  } catch {
    return '';
  }
}

/** Seconds of CPU that a process and its ended children have used. Linux only. */
function usageOf(pid) {
  const fields = readProcess(pid, 'stat').replace(/.*\) /s, '').split(' ');
  return { group: Number(fields[2]), seconds: fields.slice(11, 15).reduce((sum, ticks) => sum + ticks / 100, 0) };
}

const megabytesOf = (pids) =>
  pids.reduce((sum, pid) => sum + (/^Pss: +(\d+)/m.exec(readProcess(pid, 'smaps_rollup'))?.[1] ?? 0) * 0.001024, 0);

/** The app is started without Playwright, under which a page believes that it is always in view. */
export async function* idle(install) {
  await install.sh('truncate -s 8G a; zpool create tank a');
  const desktop = await Desktop.start();
  const [electron] = runtime().app;
  const app = spawn(electron, ['--no-sandbox', '--disable-gpu', appThatCloses(`${install.work}/app`)], {
    env: install.env,
    detached: true,
    stdio: 'ignore',
  });
  try {
    await sleep(50_000);
    const { vm } = await install.status();
    // Chromium's helpers overwrite their environment, but stay in the app's process group.
    const ours = readdirSync('/proc').filter(
      (pid) => readProcess(pid, 'environ').includes(install.state) || usageOf(pid).group === app.pid,
    );
    if (!ours.includes(`${app.pid}`) || !(await desktop.menu()).includes('tank'))
      throw new Error('The app shows no pool.');
    if (ours.some((pid) => readProcess(pid, 'cmdline').includes('--type=renderer')))
      throw new Error('The page is open.');
    const measure = () => [ours, [vm.pid]].map((pids) => pids.reduce((sum, pid) => sum + usageOf(pid).seconds, 0));
    const before = measure();
    await sleep(SECONDS * 1000);
    const [all, qemu] = measure().map((seconds, at) => [((seconds - before[at]) / SECONDS) * 100]);
    yield row('CPU of all our processes, idle, window closed', '%', all, null, { atMost: 0.5 });
    yield row('Of that, QEMU', '%', qemu);
    yield row('Their memory, with shared pages counted once', 'MB', [megabytesOf(ours)], null, { atMost: 400 });
    yield row('Of that, QEMU', 'MB', [megabytesOf([vm.pid])]);
  } finally {
    process.kill(-app.pid, 'SIGKILL');
    desktop.stop();
  }
}
