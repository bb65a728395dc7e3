import { PoolbarError } from '../../common/errors';
import { formatSize } from '../../common/format';
import { below, joinPath, liesIn, parentOf } from '../../common/text';
import type { MomentSummary } from '../../contract/moments';
import type { FileState } from '../../zfs/files/file-states';
import type { Moment } from '../catalog/moment';
import type { Transfer } from '../transfer/transfer';

/** One dataset's snapshot in a backup outside the pools. */
export interface HeldMember {
  /** Its folder below the backup's top, which is "". */
  path: string;
  /** Names the snapshot to its reader. Moments that share a snapshot share its key. */
  key: string;
  /** Where `unpack` puts its files, below the folder that it is given. */
  place: string;
  isEncrypted: boolean;
}

export interface HeldMoment extends Moment<HeldMember> {
  /** The dataset that was backed up, and the protected folder of which that is the copy. */
  source: string;
  folder: string | null;
}

export type Dated = Pick<MomentSummary, 'label' | 'createdAt'>;

/** A piece of every name that is wanted, in ASCII and in either case, or one path in each dataset. */
export type Wanted = { text: string } | { pathIn(member: HeldMember): string };

export interface Unpacking extends Omit<Transfer, 'report'> {
  onBytes(done: number): void;
  paths: readonly string[];
  target: string;
  /** The target lets anyone give files away, so they keep their owners. */
  keepsOwners: boolean;
}

/**
 * Reads single files out of a backup that is in no pool here. Paths lie below a member's top. A method throws
 * `mustFetch` for what can't be read where it is.
 */
export interface BackupReader {
  /** Newest first, as they are now. */
  dates(signal?: AbortSignal): Promise<Dated[]>;
  moment(label: string, signal?: AbortSignal): Promise<HeldMoment>;
  /** A path and what is in it, or with `isDeep` all below it. Empty if it is not there. */
  list(member: HeldMember, path: string, isDeep: boolean, signal?: AbortSignal): Promise<FileState[]>;
  /** Gives what each member has, in their order. It may give more than was wanted. */
  find(members: readonly HeldMember[], wanted: Wanted, signal?: AbortSignal): AsyncIterable<[HeldMember, FileState[]]>;
  /** The start of a file. */
  read(member: HeldMember, path: string, bytes: number): Promise<Buffer>;
  /** Returns a sentence if some files did not come whole. */
  unpack(member: HeldMember, unpacking: Unpacking): Promise<string | null>;
  /** Brings a part into a scratch dataset, and unlocks it. */
  fetch(part: string, passphrase: string | undefined, transfer: Transfer): Promise<void>;
  /** Whether closing it would throw away what was fetched. */
  readonly hasFetched: boolean;
  close(): Promise<void>;
}

/** Its detail is what `fetch` takes. */
export const mustFetch = (part: string, cause: string, bytes: number): PoolbarError =>
  new PoolbarError(
    'must-fetch',
    `${cause} It must first be fetched into a pool here, which takes ${formatSize(bytes)}.`,
    part,
  );

export const mustUnlock = (part: string, name: string): PoolbarError =>
  new PoolbarError('must-fetch', `${name} is locked in this backup.`, part);

/** The dataset that holds a path of the backup. */
export const holderOf = ({ members }: HeldMoment, path: string): HeldMember | undefined =>
  members.filter((member) => liesIn(path, member.path)).sort((a, b) => b.path.length - a.path.length)[0];

export const membersInside = ({ members }: HeldMoment, folder: string): HeldMember[] =>
  members.filter(({ path }) => path !== folder && liesIn(path, folder));

const FOLDER: FileState = {
  path: '',
  type: 'folder',
  inode: '',
  size: 0,
  modified: '0',
  touched: '0',
  access: '',
  target: '',
};

/** Like `list`, across the datasets of a moment, with paths below the backup's top. */
export async function listAcross(
  reader: BackupReader,
  moment: HeldMoment,
  { path, isDeep }: { path: string; isDeep: boolean },
  signal?: AbortSignal,
): Promise<FileState[]> {
  const states = new Map<string, FileState>();
  const holder = holderOf(moment, path);
  const inside = membersInside(moment, path);
  for (const member of [...(holder ? [holder] : []), ...(isDeep ? inside : [])]) {
    for (const state of await reader.list(member, member === holder ? below(path, member.path) : '', isDeep, signal)) {
      const own = joinPath(member.path, state.path);
      if (holderOf(moment, own) === member) states.set(own, { ...state, path: own });
    }
  }
  // A dataset that was never mounted has no folder in its parent.
  for (const member of inside) {
    for (let folder = member.path; ; folder = parentOf(folder)) {
      const isWanted = isDeep || folder === path || parentOf(folder) === path;
      if (isWanted && states.get(folder)?.type !== 'folder') states.set(folder, { ...FOLDER, path: folder });
      if (folder === path) break;
    }
  }
  return [...states.values()];
}
