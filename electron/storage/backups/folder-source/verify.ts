import { messageOf, toFailure } from '../../../common/errors';
import { count } from '../../../common/text';
import type { Verification } from '../../../contract/backups';
import { openFolder, startFolderTool } from '../../../host/files/folder-tool';
import { endsTransfer, type Transfer } from '../../transfer/transfer';
import type { BackupNeeds, Verified } from '../target';
import { readCopy, type FolderCopy } from './copy';
import { feed } from './guest-end';
import { IndexFiles } from './index-files';

type Comparison = Pick<Verification, 'problems' | 'notes'>;

const notCompared = (cause: string): Comparison => ({
  problems: [],
  notes: [`The copy was not compared with its folder. ${cause}`],
});

async function compareSample({ zfs }: BackupNeeds, copy: FolderCopy, { signal }: Transfer): Promise<Comparison> {
  const index = await new IndexFiles(copy).find();
  if (copy.locked) return notCompared('It is locked.');
  if (!index) return notCompared('The next backup compares every file.');
  const done = new AbortController();
  const listener = { signal: AbortSignal.any([signal, done.signal]) };
  const tool = startFolderTool('sample', await openFolder(copy.folder), ['--index', index.path], listener);
  const different: string[] = [];
  await feed(zfs, tool, ['compare', index.snapshot.name], {
    signal,
    onReport: ({ kind, path }) => void (kind === 'differs' && different.push(path)),
  }).finally(() => done.abort());
  if (different.length === 0)
    return {
      problems: [],
      notes: [`Compared ${count(tool.reports.number('files'), 'unchanged file')} with the folder.`],
    };
  const what = `${count(different.length, 'file differs', 'files differ')} from the copy without a sign of a change`;
  const advice = 'The folder’s own disk may be failing, so look at them, and restore those that are damaged.';
  return { problems: [`${what}: ${different.slice(0, 5).join(', ')}. ${advice}`], notes: [] };
}

/**
 * Adds to the check of a copy's blocks a comparison of some unchanged files with the folder. With `heals`, a copy that
 * fails has the next run compare all contents, which also writes its damaged records again.
 */
export async function verifyFolder(
  needs: BackupNeeds,
  root: string,
  blocks: Verified,
  { heals, ...transfer }: Transfer & { heals: boolean },
): Promise<Verified> {
  const copy = blocks.snapshot === null ? null : await readCopy(needs, root);
  if (!copy) return blocks;
  const sample = await compareSample(needs, copy, transfer).catch((error): Comparison => {
    if (endsTransfer(error, transfer)) throw error;
    // A folder that is lost or away is what a backup is for. One that is here and can't be read fails the check.
    const { notes } = notCompared(messageOf(error));
    return toFailure(error).code === 'missing' ? { problems: [], notes } : { problems: notes, notes: [] };
  });
  const problems = [...blocks.problems, ...sample.problems];
  if (heals && problems.length > 0) await new IndexFiles(copy).forget();
  return { ...blocks, ok: problems.length === 0, problems, notes: [...blocks.notes, ...sample.notes], damaged: [] };
}
