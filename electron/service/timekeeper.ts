import { existsSync, readdirSync } from 'node:fs';
import { PERIOD_LENGTHS } from '../contract/retention';
import type { Storage } from '../storage/storage';
import { logError } from './log';
import type { Service } from './service';

const TICK_MS = 3000;

/** Changes when a disk or a known file comes or goes. It reads no disk, so none is kept awake. */
const deviceFingerprint = ({ known }: Storage): string =>
  [...readdirSync('/dev'), ...known.all.flatMap(({ members }) => members.map(({ path }) => existsSync(path)))].join();

/** Starts what is due by the clock or by a disk's arrival, for as long as one guest runs. Returns how to stop. */
export function keepTime(service: Service, storage: Storage): () => void {
  const { scheduler, backups } = service;
  /** Runs a job whenever its cue has changed, and never twice at once. */
  const onChange = (cue: () => unknown, job: () => Promise<unknown>): (() => void) => {
    let [last, running]: [unknown, boolean] = [undefined, false];
    return () => {
      const now = cue();
      if (running || now === last) return;
      [last, running] = [now, true];
      void job()
        .catch(logError)
        .finally(() => (running = false));
    };
  };
  // Every period begins on a quarter of an hour, in every time zone.
  const quarter = (): number => Math.floor(Date.now() / PERIOD_LENGTHS.frequent);
  const checks = [
    onChange(quarter, () => scheduler.runDue(storage)),
    onChange(quarter, () => backups.runDue()),
    onChange(
      () => deviceFingerprint(storage),
      () => backups.runPluggedIn(storage),
    ),
  ];
  const timer = setInterval(() => checks.forEach((check) => check()), TICK_MS).unref();
  return () => clearInterval(timer);
}
