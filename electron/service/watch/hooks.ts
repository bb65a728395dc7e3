import { spawn } from 'node:child_process';
import { readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { oneAtATime } from '../../common/async';
import { ifMissing, messageOf } from '../../common/errors';
import { userId } from '../../host/user';
import { imageFolder } from '../../platform/installation';
import { stateFolder } from '../../platform/locations';
import { log, passOver } from '../../platform/log';
import { installCommands, privateCommandsFolder } from '../../platform/shell-commands';
import { readImage } from '../../vm/qemu/requirements';
import type { RawEvent } from '../../zfs/events';
import { eventVariables, hookMatches } from '../../zfs/zedlets';
import { hookSeconds } from '../configuration';
import type { Alerts } from './alerts';

const MAX_RUNNING = 4;
const MAX_WAITING = 1000;

const hookFolder = (): string => join(stateFolder(), 'zed.d');

/** Runs the executables in zed.d on the host, as ZED runs ZEDLETs. */
export class Hooks {
  private readonly waiting: [file: string, event: RawEvent][] = [];
  private readonly inOrder = oneAtATime();
  private running = 0;
  private commands: Promise<void> | undefined;

  constructor(
    private readonly alerts: Alerts,
    private readonly signal: AbortSignal,
  ) {}

  /** The folder is read anew each time, so a new file needs no restart. */
  run(events: readonly RawEvent[]): void {
    this.inOrder(async () => this.queue(events, await this.executables())).catch(passOver('Running hooks'));
  }

  private queue(events: readonly RawEvent[], files: string[]): void {
    for (const event of events) {
      for (const file of files.filter((each) => hookMatches(each, event))) {
        if (this.waiting.length < MAX_WAITING) this.waiting.push([file, event]);
        else
          this.alerts.tellOnce(
            'hooks waiting',
            'Hooks are being skipped',
            `More than ${MAX_WAITING} are waiting to run.`,
          );
      }
    }
    while (this.running < MAX_RUNNING && this.waiting.length > 0) void this.work();
  }

  private async executables(): Promise<string[]> {
    const folder = await stat(hookFolder()).catch(ifMissing(null));
    if (!folder?.isDirectory()) {
      this.alerts.forgetAllBut('hook', []);
      return [];
    }
    const unsafe: string[] = [];
    const executables: string[] = [];
    for (const name of await readdir(hookFolder())) {
      const file = await stat(join(hookFolder(), name)).catch(ifMissing(null));
      if (name.startsWith('.') || name === 'zed.rc' || !file?.isFile() || !(file.mode & 0o100)) continue;
      const safe = [file, folder].every(({ uid, mode }) => [0, userId].includes(uid) && !(mode & 0o022));
      (safe ? executables : unsafe).push(name);
    }
    const subjectOf = (name: string): string => `hook ${name}`;
    const advice = 'Others can change it or its folder. Fix that with chmod go-w.';
    this.alerts.forgetAllBut('hook', unsafe.map(subjectOf));
    for (const name of unsafe) this.alerts.tellOnce(subjectOf(name), `The hook ${name} is not run`, advice);
    return executables;
  }

  private async work(): Promise<void> {
    this.running++;
    for (let next; (next = this.waiting.shift()) && !this.signal.aborted;) {
      await (this.commands ??= installCommands(privateCommandsFolder())).catch(
        passOver('Installing zfs and zpool for hooks'),
      );
      try {
        await this.runOne(...next);
      } catch (error) {
        log(`The hook ${next[0]} could not be started: ${messageOf(error)}`);
      }
    }
    if (--this.running === 0) this.alerts.forget('hooks waiting');
  }

  private runOne(file: string, event: RawEvent): Promise<void> {
    const zfsVersion = readImage(imageFolder()).zfs;
    const [version = '', release = ''] = zfsVersion.split(/-(.*)/);
    const env = {
      PATH: `${privateCommandsFolder()}:/usr/bin:/bin:/usr/sbin:/sbin`,
      HOME: process.env.HOME,
      POOLBAR_STATE_DIR: stateFolder(),
      ...Object.fromEntries(
        ['zfs', 'zpool', 'zdb', 'zinject'].map((name) => [name.toUpperCase(), join(privateCommandsFolder(), name)]),
      ),
      ...{ ZED_PID: `${process.pid}`, ZED_ZEDLET_DIR: hookFolder() },
      ...{ ZFS_ALIAS: `zfs-${zfsVersion}`, ZFS_VERSION: version, ZFS_RELEASE: release },
      ...eventVariables(event),
    };
    // In a group of its own, so that whatever it started ends with it.
    const hook = spawn(join(hookFolder(), file), { env, cwd: '/', detached: true, stdio: 'ignore' });
    const end = (): void => {
      try {
        if (hook.pid) process.kill(-hook.pid, 'SIGKILL');
      } catch (error) {
        log(`The hook ${file} could not be ended: ${messageOf(error)}`);
      }
    };
    const timer = setTimeout(end, hookSeconds() * 1000);
    this.signal.addEventListener('abort', end);
    return new Promise((resolve) => {
      const finish = (outcome: unknown): void => {
        clearTimeout(timer);
        this.signal.removeEventListener('abort', end);
        if (outcome) log(`The hook ${file} ended with ${outcome} for event ${event.id}`);
        resolve();
      };
      hook.once('error', finish).once('exit', (status, signal) => finish(status ?? signal));
    });
  }
}
