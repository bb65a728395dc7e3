import { stat } from 'node:fs/promises';
import { join } from 'node:path';
import { ifMissing } from '../../common/errors';
import { stateFolder } from '../../platform/locations';
import type { Alerts, OwnFailure } from '../watch/alerts';
import { isSafeToRun, runHook, UNSAFE_HOOK } from '../watch/hook-process';

const NAME = 'on-failure';
const SUBJECT = 'failure hook';
/** Linux takes at most 128 KiB for a variable. */
const MAX_ERROR_CHARACTERS = 8000;

/** Runs the state folder's `on-failure`, if there is one. */
export async function runFailureHook(alerts: Alerts, { kind, name, error }: OwnFailure): Promise<void> {
  const path = join(stateFolder(), NAME);
  const file = await stat(path).catch(ifMissing(null));
  if (file && !(file.mode & 0o100))
    return alerts.tellOnce(SUBJECT, `The hook ${NAME} is not run`, 'Make it executable with chmod +x.');
  if (file && !isSafeToRun(file)) return alerts.tellOnce(SUBJECT, `The hook ${NAME} is not run`, UNSAFE_HOOK);
  alerts.forget(SUBJECT);
  const text = error.replaceAll('\0', '').slice(0, MAX_ERROR_CHARACTERS);
  if (file) await runHook(path, { POOLBAR_KIND: kind, POOLBAR_JOB: name, POOLBAR_ERROR: text });
}
