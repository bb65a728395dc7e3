import { timeStamp } from '../../common/format';
import { lines } from '../../common/text';
import { ZFS_FAILURES, type Outcome, type Runner } from '../../vm/process';
import { explainZfsFailure } from '../../zfs/errors';

let lastLabelTime = 0;

/** No two labels share a millisecond, and one service runs all of an install's restores. */
export function nextSafetyLabel(): string {
  lastLabelTime = Math.max(Date.now(), lastLabelTime + 1);
  return `before-restore-${timeStamp(new Date(lastLabelTime))}.${`${lastLabelTime}`.slice(-3)}`;
}

/**
 * Snapshots datasets in one instant. If some can't be, the others still are, together. Returns why each failed.
 * ZFS names the datasets at fault only for some faults, so without a name each is tried alone.
 */
export async function takeSnapshots(
  zfs: Runner,
  datasets: readonly string[],
  label: string,
  options: string[] = [],
): Promise<Map<string, string>> {
  const failures = new Map<string, string>();
  const attempt = (names: readonly string[]): Promise<Outcome> =>
    zfs.attempt(['zfs', 'snapshot', ...options, ...names.map((name) => `${name}@${label}`)], ZFS_FAILURES);
  for (let left = datasets; left.length > 0; left = left.filter((name) => !failures.has(name))) {
    const { status, stderr } = await attempt(left);
    if (status === 0) break;
    const complaintAbout = (name: string): string | undefined =>
      lines(stderr).find((line) => line.includes(`'${name}@${label}'`));
    const blamed = left.length === 1 ? left : left.filter(complaintAbout);
    for (const name of blamed) failures.set(name, explainZfsFailure(complaintAbout(name) ?? stderr, name).message);
    if (blamed.length > 0) continue;
    for (const name of left) {
      const alone = await attempt([name]);
      if (alone.status !== 0) failures.set(name, explainZfsFailure(alone.stderr, name).message);
    }
    break;
  }
  return failures;
}
