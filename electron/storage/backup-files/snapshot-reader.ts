import { once } from 'node:events';
import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { toBytes } from '../../common/bytes';
import { PoolbarError } from '../../common/errors';
import { groupBy, lines } from '../../common/text';
import { datasetOf } from '../../common/zfs-names';
import { innerPath } from '../../contract/files';
import { spawnTethered } from '../../host/tethered';
import { parseStates, STATE_FORMAT, type FileState } from '../../zfs/files/file-states';
import { nameIn } from '../../zfs/versions';
import type { CopyMoment } from '../backups/zfs-target/recovery-points';
import type { Endpoint } from '../endpoint/endpoint';
import { endProcess, unlessStalled } from '../endpoint/stall-timeout';
import { nulTerminated } from '../history/file-states';
import { readTarComplaints } from '../restore/tar-errors';
import { HOST_TAR, PACK_OPTIONS } from '../restore/unpack';
import type { HeldMember, HeldMoment, Unpacking, Wanted } from './reader';

const PLACE = 'files';
const ABSENT = /: (No such file or directory|Not a directory)$/;

/** A way to run commands in the top folder of one snapshot. */
export interface Shell {
  machine: Endpoint;
  /** What goes before each command. */
  prefix: string[];
  /** The error for files that this way may not read. */
  denied?(): PoolbarError;
}

export const shellInGuest = (machine: Endpoint, snapshot: string): Shell => ({
  machine,
  prefix: ['snapshot', 'run', snapshot, ''],
});

export const heldMomentOf = ({ label, createdAt, members, gaps }: CopyMoment, source: string): HeldMoment => ({
  ...{ label, createdAt, gaps, source, folder: null },
  members: members
    .filter(({ dataset }) => dataset.type !== 'volume')
    .map(({ path, dataset, version }) => ({
      ...{ path: path.slice(1), key: nameIn(dataset.name, version), place: PLACE },
      isEncrypted: dataset.encryptionRoot !== null,
    })),
});

const asArgument = (path: string): string => (path ? `./${path}` : '.');

function failureIn({ denied }: Shell, complaints: readonly string[]): PoolbarError {
  const denial = complaints.some((line) => line.includes('Permission denied')) && denied?.();
  return (
    denial ||
    new PoolbarError(
      'host',
      `The backup can’t be read: ${complaints[0] ?? 'the connection ended'}.`,
      complaints.join('\n'),
    )
  );
}

/** Reads the files of ZFS snapshots with GNU find and tar, wherever a subclass gets a shell in them. Keys are their names. */
export abstract class SnapshotReader {
  /** The window asks for its open folder again and again. */
  private lastFolder: { key: string; states: FileState[] } | null = null;

  protected abstract withShell<T>(snapshot: string, work: (shell: Shell) => Promise<T>): Promise<T>;

  async list({ key }: HeldMember, path: string, isDeep: boolean): Promise<FileState[]> {
    if (isDeep) return this.search(key, [asArgument(path)]);
    if (this.lastFolder?.key === `${key}/${path}`) return this.lastFolder.states;
    const states = await this.search(key, [asArgument(path), '-maxdepth', '1']);
    this.lastFolder = { key: `${key}/${path}`, states };
    return states;
  }

  /** It goes dataset by dataset, so that each is mounted once. */
  async *find(
    members: readonly HeldMember[],
    wanted: Wanted,
    signal?: AbortSignal,
  ): AsyncIterable<[HeldMember, FileState[]]> {
    for (const member of [...groupBy(members, ({ key }) => datasetOf(key)).values()].flat()) {
      signal?.throwIfAborted();
      const words =
        'text' in wanted
          ? ['.', '-iname', `*${wanted.text.replace(/[*?[\\]/g, '\\$&')}*`]
          : [asArgument(wanted.pathIn(member)), '-maxdepth', '0'];
      yield [member, await this.search(member.key, words)];
    }
  }

  async read({ key }: HeldMember, path: string, bytes: number): Promise<Buffer> {
    return toBytes(await this.run(key, ['head', '-c', `${bytes}`, asArgument(path)]));
  }

  unpack({ key }: HeldMember, { paths, target, keepsOwners, signal, onBytes }: Unpacking): Promise<string | null> {
    return this.withShell(key, async (shell) => {
      const folder = join(target, PLACE);
      await mkdir(folder, { recursive: true });
      const packing = await shell.machine.spawn([
        ...shell.prefix,
        'tar',
        '-cf',
        '-',
        ...PACK_OPTIONS,
        '--null',
        '--files-from=-',
      ]);
      packing.stdin.end(nulTerminated(paths.map(asArgument)));
      const owners = keepsOwners ? ['--same-owner', '--numeric-owner'] : ['--no-same-owner'];
      const unpacking = spawnTethered([...HOST_TAR, ...owners, '-C', folder], signal);
      unpacking.stdout.resume();
      // tar leaves at the archive's end mark, so a closed pipe is no failure.
      pipeline(packing.stdout, unpacking.stdin).catch(() => undefined);
      const unpacked = Promise.all([once(unpacking, 'close'), text(unpacking.stderr)]).then(([[status], said]) => {
        const complaints = readTarComplaints(status, said);
        if (complaints.failure !== null) endProcess(packing);
        return complaints;
      });
      let done = 0;
      const follow = (noteProgress: () => void): Promise<[number, string, Awaited<typeof unpacked>]> => {
        packing.stdout.on('data', noteProgress).on('data', (chunk: Buffer) => onBytes((done += chunk.length)));
        return Promise.all([packing.exited, text(packing.stderr), unpacked]);
      };
      const [status, said, { failure, refused }] = await unlessStalled(follow, () => endProcess(packing));
      signal.throwIfAborted();
      if (status !== 0 || failure !== null) throw failureIn(shell, lines(said + (failure ?? '')));
      return refused.length > 0
        ? refused.map(({ path, cause }) => `${path} was not restored: ${cause}.`).join(' ')
        : null;
    });
  }

  private async search(snapshot: string, words: string[]): Promise<FileState[]> {
    const states = parseStates(await this.run(snapshot, ['find', ...words, ...STATE_FORMAT]));
    // Another machine's word is not taken for a path that leads out of the dataset.
    return states.filter(({ path }) => innerPath.safeParse(path).success);
  }

  private run(snapshot: string, command: string[]): Promise<string> {
    return this.withShell(snapshot, async (shell) => {
      const { status, stdout, stderr } = await shell.machine.attempt([...shell.prefix, ...command], [1, 2]);
      const complaints = lines(stderr).filter((line) => !line.includes('getcwd'));
      const isOnlyAbsent =
        complaints.length > 0 && complaints.every((line) => line.startsWith('find:') && ABSENT.test(line));
      if (status === 0 || isOnlyAbsent) return stdout;
      throw failureIn(shell, complaints);
    });
  }
}
