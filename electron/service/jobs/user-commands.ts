import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { withinOrNull } from '../../common/async';
import { PoolbarError } from '../../common/errors';
import { isWithin, lines } from '../../common/text';
import type { JobSettings } from '../../contract/backups';
import type { Extras } from '../../contract/schedules';
import { stateFolder } from '../../platform/locations';
import { passOver } from '../../platform/log';
import { installCommands, privateCommandsFolder } from '../../platform/shell-commands';
import type { OnSnapshot } from '../../storage/backups/target';
import type { Runner } from '../../vm/process';

const PATIENCE_MS = 3_600_000;
const KEPT_CHARACTERS = 2000;

/** Runs one of a job's or a schedule's commands on the host, with zfs and zpool on its PATH. */
async function runUserCommand(option: string, command: string, variables: NodeJS.ProcessEnv): Promise<void> {
  await installCommands(privateCommandsFolder());
  const env = {
    ...process.env,
    ...variables,
    PATH: `${privateCommandsFolder()}:${process.env.PATH}`,
    POOLBAR_STATE_DIR: stateFolder(),
  };
  // In a group of its own, so that whatever it started ends with it.
  const child = spawn('/bin/sh', ['-c', command], {
    cwd: '/',
    env,
    detached: true,
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  let said = '';
  child.stderr.on('data', (chunk) => (said = (said + chunk).slice(-KEPT_CHARACTERS)));
  const timer = setTimeout(() => child.pid && process.kill(-child.pid, 'SIGKILL'), PATIENCE_MS);
  const closed = new Promise((resolve) => child.once('close', resolve));
  const [status, signal] = await once(child, 'exit').finally(() => clearTimeout(timer));
  if (status === 0) return;
  // A program that it left running may keep its output open.
  await withinOrNull(200, closed);
  const cause = lines(said).at(-1);
  throw new PoolbarError(
    'refused',
    `The ${option} command ended with ${signal ?? `status ${status}`}${cause ? `: ${cause}` : '.'}`,
    said,
  );
}

/**
 * A failed `before` skips the work. `after` always runs. Once `before` has succeeded, `afterSnapshot` runs exactly once:
 * when the work calls for it, or else when that has ended. Its failure lets the work go on, and fails the run afterwards.
 */
export async function betweenUserCommands<T>(
  { before, after, afterSnapshot }: Extras & Pick<JobSettings, 'afterSnapshot'>,
  dataset: string,
  work: (onSnapshot: OnSnapshot) => Promise<T>,
): Promise<T> {
  const runAfter = async (result: string): Promise<void> => {
    if (after) await runUserCommand('--after', after, { POOLBAR_DATASET: dataset, POOLBAR_RESULT: result });
  };
  let released: Promise<void> | undefined;
  const onSnapshot: OnSnapshot = async (label) => {
    if (!afterSnapshot || released) return;
    released = runUserCommand('--after-snapshot', afterSnapshot, { POOLBAR_DATASET: dataset, POOLBAR_SNAPSHOT: label });
    await released.catch(passOver(`The --after-snapshot command for ${dataset}`));
  };
  let result: T;
  try {
    if (before) await runUserCommand('--before', before, { POOLBAR_DATASET: dataset });
    result = await work(onSnapshot).finally(() => onSnapshot(''));
    await released;
  } catch (error) {
    await runAfter('failure').catch(passOver(`The --after command for ${dataset}`));
    throw error;
  }
  await runAfter('success');
  return result;
}

/** An exclusion that names nothing would leave out nothing, without a word. */
export async function checkExclusions(zfs: Runner, top: string, exclude: readonly string[] = []): Promise<void> {
  for (const dataset of exclude) {
    if (dataset === top || !isWithin(dataset, top))
      throw new PoolbarError('invalid', `Only a dataset inside ${top} can be excluded, not ${dataset}.`);
    await zfs
      .run(['zfs', 'list', dataset])
      .catch(() => Promise.reject(new PoolbarError('missing', `There is no dataset called ${dataset} to exclude.`)));
  }
}

/** Drops the keys that are undefined, so that spreading the result keeps earlier values. */
export const given = <T extends object>(values: T): T =>
  Object.fromEntries(Object.entries(values).filter(([, value]) => value !== undefined)) as T;
