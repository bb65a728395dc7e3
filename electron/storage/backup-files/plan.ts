import { basename, dirname, join } from 'node:path';
import { below, joinPath } from '../../common/text';
import type { RestoreMode } from '../../contract/moments';
import type { FileState } from '../../zfs/files/file-states';
import { looksTheSame } from '../history/file-states';
import { holdsAttributes } from '../history/protected/host-states';
import { effectsOf, planRestore, withFoldersAbove, type Comparison, type Effects } from '../restore/plan';
import { scanHost } from '../restore/protected/scan';
import { describeConflict } from '../restore/scan';
import { notInSnapshot } from '../restore/split-by-dataset';
import { comparable } from './look';
import { listAcross, type BackupReader, type HeldMoment } from './reader';

/** A file or folder of a backup, and the path of the host that it goes to. */
export interface Item {
  moment: HeldMoment;
  path: string;
  destination: string;
}

export interface Forecast extends Effects {
  /** A sentence for each path that something of another kind has taken. */
  conflicts: string[];
  /** What has to be downloaded, and about how much that is. */
  needed: Item[];
  bytes: number;
}

/** More paths than this make too long a command, so their whole folder is downloaded. */
const MAX_SINGLE_PATHS = 200;

/** What a restore would do, from listings of both sides. Nothing is downloaded for it. */
export async function forecast(
  reader: BackupReader,
  item: Item,
  mode: RestoreMode,
  signal: AbortSignal,
): Promise<Forecast> {
  const { moment, path, destination } = item;
  const [root, name] = [dirname(destination), basename(destination)];
  const held = await listAcross(reader, moment, { path, isDeep: true }, signal);
  if (!held.some((state) => state.path === path)) throw notInSnapshot(moment.label, destination);
  const isOwn = (state: FileState): boolean => !holdsAttributes(state.path);
  const then = held.map((state) => ({ ...state, path: joinPath(name, below(state.path, path)) })).filter(isOwn);
  const folders = new Set(then.flatMap((state) => (state.type === 'folder' ? state.path : [])));
  const { states, closed } = await scanHost(root, [name], (folder) => folders.has(folder), signal, {
    crossesMounts: !moment.folder,
  });
  const comparison: Comparison = {
    ...{
      then,
      now: [...states.values()].filter(isOwn),
      items: [[name, name]],
      borders: closed,
      mode,
      keepsFolders: true,
    },
    spell: (each) => each,
    isSame: (old, present) => looksTheSame(comparable(old), comparable(present)),
  };
  const { steps, conflicts } = planRestore(comparison);
  const { added, replaced, removed } = effectsOf(comparison, steps);
  const copied = [...added, ...replaced];
  // restic lists a byte that is not UTF-8 as U+FFFD, so such a name can't be asked for alone.
  const isNarrow =
    mode !== 'exact' && copied.length <= MAX_SINGLE_PATHS && !copied.some((each) => each.includes('\ufffd'));
  const single = (each: string): Item => ({
    moment,
    path: joinPath(path, below(each, name)),
    destination: join(root, each),
  });
  const wanted = new Set(isNarrow ? copied : [name]);
  const onHost = (paths: string[]): string[] => paths.map((each) => join(root, each));
  return {
    ...{ added: onHost(added), replaced: onHost(replaced), removed: onHost(removed) },
    conflicts: conflicts.map((conflict) => describeConflict(root, conflict)),
    needed: [...wanted].map(single),
    bytes: then.reduce(
      (sum, each) => sum + (withFoldersAbove(each.path).some((top) => wanted.has(top)) ? each.size : 0),
      0,
    ),
  };
}
