import type { Readable } from 'node:stream';
import { z } from 'zod';
import { PoolbarError } from '../../common/errors';
import { below, isWithin, joinPath } from '../../common/text';
import type { FileType } from '../../contract/files';
import type { FileState } from '../../zfs/files/file-states';
import { download, patternFor } from '../backups/restic-target/download';
import { gapsIn, OUR_TAG, shortId } from '../backups/restic-target/manifest';
import type { Listing, Repository } from '../backups/restic-target/repository';
import type { BackupReader, Dated, HeldMember, HeldMoment, Unpacking, Wanted } from './reader';

const TYPES: Record<string, FileType> = { file: 'file', dir: 'folder', symlink: 'link' };
const KEPT_LISTINGS = 50;

const node = z.object({
  path: z.string(),
  type: z.string(),
  size: z.number().default(0),
  mtime: z.string(),
  ctime: z.string().optional(),
  linktarget: z.string().default(''),
});
const findings = z.array(z.object({ snapshot: z.string(), matches: z.array(node) }));

/** A time of restic's, as `find` prints it. */
export function asFindTime(time: string): string {
  const [, seconds = '', fraction = '', zone = ''] = /^([^.]*?)(?:\.(\d+))?(Z|[+-]\d\d:\d\d)$/.exec(time) ?? [];
  return `${Date.parse(seconds + zone) / 1000 || 0}.${fraction.padEnd(10, '0')}`;
}

/** The entries that lie in a dataset, with paths below its top. */
export const statesIn = (place: string, nodes: readonly z.infer<typeof node>[]): FileState[] =>
  nodes
    .filter(({ path }) => isWithin(path, `/${place}`))
    .map(({ path, type, size, mtime, ctime = mtime, linktarget }) => ({
      ...{
        path: below(path, `/${place}`),
        type: TYPES[type] ?? 'other',
        size,
        target: linktarget,
        inode: '',
        access: '',
      },
      modified: asFindTime(mtime),
      touched: asFindTime(ctime),
    }));

/** Reads the files in a restic repository. restic keeps the folders that it has seen in its cache. */
export class ResticReader implements BackupReader {
  readonly hasFetched = false;
  private listing: Listing | null = null;
  /** The window asks for its open folder again and again. */
  private readonly folders = new Map<string, FileState[]>();

  constructor(private readonly repository: Repository) {}

  async dates(signal?: AbortSignal): Promise<Dated[]> {
    this.listing = await this.repository.list(signal);
    return this.repository.chosenIn(this.listing).map(({ label, createdAt }) => ({ label, createdAt }));
  }

  async moment(label: string, signal?: AbortSignal): Promise<HeldMoment> {
    const { repository } = this;
    if (!this.listing?.moments.some((moment) => moment.label === label)) this.listing = await repository.list(signal);
    const listed = repository.momentIn(this.listing, label);
    const manifest = await repository.manifestOf(listed, signal);
    const { missing, older } = gapsIn(manifest);
    return {
      ...{ label, createdAt: listed.createdAt, source: manifest.source, folder: manifest.folder },
      members: manifest.members.flatMap(({ path, stored, isVolume, encrypted }) =>
        stored && !isVolume ? { path: path.slice(1), key: stored.id, place: stored.path, isEncrypted: encrypted } : [],
      ),
      gaps: [...missing, ...older].map((text) => ({ text, isMissing: missing.includes(text) })),
    };
  }

  async list({ key, place }: HeldMember, path: string, isDeep: boolean, signal?: AbortSignal): Promise<FileState[]> {
    const known = isDeep ? undefined : this.folders.get(`${key} ${path}`);
    if (known) return known;
    const args = ['ls', '--json', '--no-lock', ...(isDeep ? ['--recursive'] : []), key, `/${joinPath(place, path)}`];
    const { output } = await this.repository.restic.run(args, { signal });
    // The first line describes the snapshot.
    const states = statesIn(
      place,
      output.slice(1).map((line) => node.parse(JSON.parse(line))),
    );
    if (this.folders.size >= KEPT_LISTINGS) this.folders.clear();
    if (!isDeep) this.folders.set(`${key} ${path}`, states);
    return states;
  }

  async *find(
    members: readonly HeldMember[],
    wanted: Wanted,
    signal?: AbortSignal,
  ): AsyncIterable<[HeldMember, FileState[]]> {
    const { restic, choice } = this.repository;
    if (members.length === 0) return;
    const patterns =
      'text' in wanted
        ? ['--ignore-case', '--', `*${patternFor(wanted.text).slice(1)}*`]
        : ['--', ...new Set(members.map((member) => patternFor(joinPath(member.place, wanted.pathIn(member)))))];
    const tag = choice.store ? `${OUR_TAG}-series=${choice.store.series}` : OUR_TAG;
    const { output } = await restic.run(['find', '--json', '--no-lock', '--tag', tag, ...patterns], { signal });
    const found = new Map(
      findings.parse(JSON.parse(output.join('') || '[]')).map(({ snapshot, matches }) => [shortId(snapshot), matches]),
    );
    for (const member of members) yield [member, statesIn(member.place, found.get(member.key) ?? [])];
  }

  /** restic is stopped once enough has come, so a large file is not downloaded for its preview. */
  async read({ key, place }: HeldMember, path: string, bytes: number): Promise<Buffer> {
    const enough = new Error('The start of the file was read.');
    const chunks: Buffer[] = [];
    let length = 0;
    const drain = async (output: Readable): Promise<void> => {
      for await (const chunk of output) if (chunks.push(chunk) && (length += chunk.length) > bytes) throw enough;
    };
    await this.repository.restic
      .run(['dump', '--no-lock', key, `/${joinPath(place, path)}`], { drain })
      .catch((error) => error === enough || Promise.reject(error));
    return Buffer.concat(chunks).subarray(0, bytes);
  }

  unpack(
    { key, place }: HeldMember,
    { paths, target, signal, onBytes, onHindrance }: Unpacking,
  ): Promise<string | null> {
    return download(this.repository.restic, { id: key, path: place }, { paths, target, signal, onBytes, onHindrance });
  }

  async fetch(): Promise<void> {
    throw new PoolbarError('invalid', 'The files of a restic repository are read where they are.');
  }

  async close(): Promise<void> {
    this.repository.close();
  }
}
