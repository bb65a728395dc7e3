import { readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { oneAtATime } from '../../common/async';
import { ifMissing, messageOf } from '../../common/errors';
import { imageFolder } from '../../platform/installation';
import { stateFolder } from '../../platform/locations';
import { log, passOver } from '../../platform/log';
import { readImage } from '../../vm/qemu/requirements';
import type { RawEvent } from '../../zfs/events';
import { eventVariables, hookMatches } from '../../zfs/zedlets';
import type { Alerts } from './alerts';
import { isSafeToRun, runHook, UNSAFE_HOOK } from './hook-process';

const MAX_RUNNING = 4;
const MAX_WAITING = 1000;

const hookFolder = (): string => join(stateFolder(), 'zed.d');

/** Runs the executables in zed.d on the host, as ZED runs ZEDLETs. */
export class Hooks {
  private readonly waiting: [file: string, event: RawEvent][] = [];
  private readonly inOrder = oneAtATime();
  private running = 0;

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
      const safe = [file, folder].every(isSafeToRun);
      (safe ? executables : unsafe).push(name);
    }
    const subjectOf = (name: string): string => `hook ${name}`;
    this.alerts.forgetAllBut('hook', unsafe.map(subjectOf));
    for (const name of unsafe) this.alerts.tellOnce(subjectOf(name), `The hook ${name} is not run`, UNSAFE_HOOK);
    return executables;
  }

  private async work(): Promise<void> {
    this.running++;
    for (let next; (next = this.waiting.shift()) && !this.signal.aborted;) {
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
    const variables = {
      ...{ ZED_PID: `${process.pid}`, ZED_ZEDLET_DIR: hookFolder() },
      ...{ ZFS_ALIAS: `zfs-${zfsVersion}`, ZFS_VERSION: version, ZFS_RELEASE: release },
      ...eventVariables(event),
    };
    return runHook(join(hookFolder(), file), variables, `event ${event.id}`, this.signal);
  }
}
