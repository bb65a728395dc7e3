import { count } from '../../../common/text';
import type { Loss } from '../../../contract/reports';
import type { FolderCopy } from './copy';

/** Below this, a folder may well lose all of its files to new ones. */
const MANY_FILES = 20;
const NEARLY_ALL = 0.9;

export interface FolderNow {
  folder: string;
  disk: string;
  files: number;
  /** How many files the copy has, and how many of them the folder has under no name. */
  earlierFiles: number;
  lostFiles: number;
}

/** The signs that a folder is not the one in its copy. Its backups would push the good ones out, so each needs a yes. */
export function doubtsAbout(now: FolderNow, copy: Pick<FolderCopy, 'name' | 'folder' | 'disk'>): Loss[] {
  const { folder, disk, files, earlierFiles, lostFiles } = now;
  const doubt = (kind: Loss['kind'], text: string, identity: string): Loss[] => [
    { kind, dataset: copy.name, text, identity: `${kind} ${encodeURIComponent(identity)}` },
  ];
  const isEmptied =
    files === 0 ? earlierFiles > 0 : earlierFiles >= MANY_FILES && lostFiles >= NEARLY_ALL * earlierFiles;
  const isMoved = copy.folder !== folder;
  const isOnOtherDisk = !isMoved && copy.disk !== null && copy.disk !== disk;
  const gone = `${lostFiles.toLocaleString('en')} of ${count(earlierFiles, 'file')} would be missing from new backups`;
  return [
    ...(isMoved ? doubt('other-folder', `${folder} would take the place of ${copy.folder}`, folder) : []),
    ...(isOnOtherDisk ? doubt('other-disk', `What is at ${folder} now would be backed up`, disk) : []),
    ...(isEmptied ? doubt('emptied', gone, `${lostFiles}`) : []),
  ];
}
