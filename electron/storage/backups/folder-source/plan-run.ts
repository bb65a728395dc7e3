import { startFolderTool, type FolderTool } from '../../../host/files/folder-tool';
import { log } from '../../../platform/log';
import type { Transfer } from '../../transfer/transfer';
import type { BackupNeeds } from '../target';
import { SHORT_NAME_BYTES, type FolderCopy } from './copy';
import { listInto } from './guest-end';
import { IndexFiles } from './index-files';
import { choiceOptions } from './left-out';

export interface PlannedRun {
  /** It waits for its answer. */
  tool: FolderTool;
  hasWork: boolean;
  /** The snapshot from which a file is put back that can't be read to its end. */
  base: string | undefined;
  /** The copy is known to be as its newest snapshot has it. */
  isFromIndex: boolean;
}

interface Subject {
  folder: string;
  patterns: string[] | undefined;
  copy: FolderCopy | null;
}

/** What poolbar-folder needs to know of a copy. Where the index alone won't do, the guest lists what is there. */
async function describeCopy(
  { zfs }: BackupNeeds,
  copy: FolderCopy | null,
  signal: AbortSignal,
): Promise<{ options: string[] } & Pick<PlannedRun, 'base' | 'isFromIndex'>> {
  if (!copy) return { options: [], base: undefined, isFromIndex: false };
  const files = new IndexFiles(copy);
  const index = await files.find();
  const base = (index?.snapshot ?? copy.versions.at(-1))?.name;
  const options = ['--save', files.next, ...(index ? ['--index', index.path] : [])];
  if (index?.isCurrent) return { options, base, isFromIndex: true };
  for (const [option, name] of Object.entries({ listing: copy.name, snapshot: base })) {
    if (!name) continue;
    const file = await files.scratch(option);
    await listInto(zfs, name, file, signal);
    options.push(`--${option}`, file);
  }
  return { options, base, isFromIndex: false };
}

/** Walks a folder, and plans what brings its copy up to date. The walk and the tool end with the transfer's signal. */
export async function planRun(needs: BackupNeeds, subject: Subject, transfer: Transfer): Promise<PlannedRun> {
  const { folder, patterns, copy } = subject;
  const { options, ...known } = await describeCopy(needs, copy, transfer.signal);
  options.push(...choiceOptions(needs, patterns), '--max-name', `${copy?.maxNameBytes ?? SHORT_NAME_BYTES}`);
  let notePlanned = (): void => undefined;
  const planned = new Promise<void>((resolve) => (notePlanned = resolve));
  const tool: FolderTool = startFolderTool('send', folder, options, {
    signal: transfer.signal,
    onReport({ kind, detail }) {
      if (kind === 'planned') notePlanned();
      if (kind === 'sent') transfer.report(Number(detail), Math.max(Number(detail), tool.reports.number('readBytes')));
    },
  });
  try {
    await Promise.race([planned, tool.ended]);
  } catch (error) {
    if (!copy || !tool.reports.last('lost-index')) throw error;
    log(`The index of ${copy.name} can’t be read, so this run compares all contents.`);
    await new IndexFiles(copy).forget();
    return planRun(needs, subject, transfer);
  }
  return { ...known, tool, hasWork: tool.reports.number('planned') > 0 };
}
