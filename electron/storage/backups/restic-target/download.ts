import { isUtf8 } from '../../../common/bytes';
import { PoolbarError } from '../../../common/errors';
import { joinPath } from '../../../common/text';
import { complaintsIn, explainRestic } from '../../../host/restic/errors';
import type { Invocation, Restic } from '../../../host/restic/restic';
import type { Stored } from './manifest';

const NAMED = 5;
/** restic has gone through all files, and failed for some. */
const PARTLY_RESTORED = /There were \d+ errors/;

/** A path as a pattern of restic that matches it alone. A byte that is not UTF-8 can't be passed, so any stands for it. */
export const patternFor = (path: string): string =>
  [...`/${path}`.replace(/[*?[\\]/g, '\\$&')]
    .map((letter) => (isUtf8(letter) && letter !== '\ufffd' ? letter : '?'))
    .join('');

interface Download extends Pick<Invocation, 'signal' | 'onBytes' | 'onHindrance'> {
  /** The dataset's files arrive below this folder, under the path that they have in the snapshot. */
  target: string;
  /** Only these paths of the dataset, where "" is all of it. */
  paths?: readonly string[];
}

/** Restores a dataset's files. Returns a sentence if some did not come back whole, and throws if the repository failed. */
export async function download(
  restic: Restic,
  { id, path }: Pick<Stored, 'id' | 'path'>,
  { target, paths = [''], ...invocation }: Download,
): Promise<string | null> {
  const includes = paths.includes('') ? [] : paths.flatMap((inner) => ['--include', patternFor(joinPath(path, inner))]);
  const newer = [
    ...((await restic.isAtLeast('0.15')) ? ['--sparse'] : []),
    ...((await restic.isAtLeast('0.16')) ? ['--json'] : []),
  ];
  const args = ['restore', '--no-lock', ...newer, ...includes, '--target', target, id];
  const { status, stderr } = await restic.run(args, { ...invocation, expected: [1] });
  if (status === 0) return null;
  const complaints = complaintsIn(stderr).map((line) =>
    line.replaceAll(`${target}/`, '').replace(/^ignoring error for /, ''),
  );
  if (complaints.some((line) => /no space left|quota exceeded/i.test(line)))
    throw new PoolbarError('limit', 'The files don’t fit: No space left on the disk or in the pool.', stderr);
  const error = explainRestic(restic.repository, stderr);
  if (!PARTLY_RESTORED.test(stderr) || error.trouble === 'network') throw error;
  const named = complaints.filter((line) => !PARTLY_RESTORED.test(line)).slice(0, NAMED);
  return `Some files did not come back whole, and may be empty in part. ${named.join('; ')}`;
}
