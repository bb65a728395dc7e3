import { spawn } from 'node:child_process';
import { powerMonitor } from 'electron';
import { log, logError, passOver } from '../platform/log';
import { system } from '../platform/system';

const INHIBIT = ['--what=sleep', '--mode=delay', '--who=Poolbar', '--why=Writing pools to their disks'];

/** Makes systemd wait before sleep, until the returned function is called or we end. logind waits 5 s at most. */
function delaySleep(): () => void {
  if (!system.hasSystemd) return () => undefined;
  const holder = spawn('systemd-inhibit', [...INHIBIT, 'cat'], { cwd: '/', stdio: ['pipe', 'ignore', 'pipe'] });
  holder.on('error', passOver('Asking systemd to delay sleep'));
  holder.stderr.on('data', (complaint) => log(`Sleep can’t be delayed: ${`${complaint}`.trim()}`));
  return () => void holder.stdin.destroy();
}

/** Does some work before each sleep. Electron lets the computer go as soon as its handler returns, and a Mac never waits. */
export function beforeSleep(work: () => Promise<void>): void {
  let allowSleep = delaySleep();
  powerMonitor.on('suspend', () => void work().catch(logError).finally(allowSleep));
  powerMonitor.on('resume', () => {
    allowSleep();
    allowSleep = delaySleep();
  });
}
