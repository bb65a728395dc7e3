import { mkdir, rmdir } from 'node:fs/promises';
import { join } from 'node:path';
import { toBytes } from '../../../common/bytes';
import { errnoOf, messageOf, PoolbarError } from '../../../common/errors';
import { groupBy, parentOf } from '../../../common/text';
import { explained, fileError } from '../../../host/files/errors';
import { isTaken } from '../../../host/files/io';
import { despiteReadOnly, move } from '../../../host/files/move';
import { HostFolder, type HostState } from '../../history/protected/host-states';
import { STAGING_PURPOSE } from '../../history/read-files';
import type { HostRestoreNeeds } from '../apply-on-host';
import { withFoldersAbove, type RestoreStep } from '../plan';
import { applySidecars, joinResults, unpack, type HostResult } from '../unpack';
import { commonFolderOf, splitSource, withCommonEnd, type HostRestore } from './plan';
import { scanHost } from './scan';

export interface Application {
  restore: HostRestore;
  steps: RestoreStep[];
  /** The sources that hold a Mac's attributes for those of the steps. */
  companions: string[];
  /** All that the steps may destroy, as it was when its copy was found whole. */
  expected: ReadonlyMap<string, HostState>;
  /** Throws if the files must not be swapped in after all. */
  lastCheck(): Promise<void>;
  signal: AbortSignal;
  onBytes(bytes: number): void;
}

export type Applied = HostResult & { taken: RestoreStep[] };

/** Moving one name of a file touches its others. */
const isUntouched = (before: HostState | undefined, now: HostState): boolean =>
  before?.inode === now.inode &&
  before.type === now.type &&
  (now.type === 'folder' ||
    (before.size === now.size &&
      before.modified === now.modified &&
      (before.hasOtherNames || before.touched === now.touched)));

/** Removals come first, since a disk that ignores case may need the name. A folder's time is set last. */
const ORDER: RestoreStep['verb'][] = ['remove', 'folder', 'replace', 'add', 'prune'];

/** Once the first file is swapped in, the rest follows, even after Cancel. */
const NEVER = new AbortController().signal;

/** Copies everything beside its destination first, and then renames, so no half file is ever there. */
class HostApplication {
  private readonly root: string;
  private readonly results: HostResult[] = [];
  private readonly taken: RestoreStep[] = [];
  private staging = '';

  constructor(
    private readonly needs: HostRestoreNeeds,
    private readonly application: Application,
  ) {
    this.root = application.restore.root;
  }

  async perform(): Promise<Applied> {
    const { steps, signal, lastCheck } = this.application;
    const moves = ORDER.flatMap((verb) => steps.filter((step) => step.verb === verb));
    if (moves.length > 0) {
      const folder = await this.nearestFolder(commonFolderOf(moves.map(({ to }) => to)));
      // The staging folder is made and removed in there.
      await despiteReadOnly([folder], () =>
        this.needs.staging.run(async (stage) => {
          this.staging = stage.hostPath(folder, STAGING_PURPOSE);
          await mkdir(toBytes(this.staging), 0o700);
          await this.stageCopies(moves);
          await lastCheck();
          signal.throwIfAborted();
          for (const step of moves) await this.attempt(step);
        }),
      ).catch((error) => Promise.reject(signal.aborted ? error : fileError(folder, error)));
    }
    await this.finishFolders(steps.filter(({ verb }) => verb === 'attributes'));
    return { ...joinResults(this.results), taken: this.taken };
  }

  private async nearestFolder(inner: string): Promise<string> {
    const found = await new HostFolder(this.root).statesAt(withFoldersAbove(inner));
    const folders = found.flatMap(({ type, path }) => (type === 'folder' ? path : []));
    return join(this.root, folders.sort().at(-1) ?? '');
  }

  /** One stream for each snapshot keeps the hard links among its files. */
  private async stageCopies(moves: RestoreStep[]): Promise<void> {
    const { restore, companions, signal, onBytes } = this.application;
    const copied = moves.flatMap(({ verb, from }) => (verb === 'add' || verb === 'replace' ? from : []));
    const destination = join(this.root, restore.guard?.name ?? '');
    for (const [top, sources] of groupBy([...copied, ...companions], (from) => from.replace(/\/.*/s, ''))) {
      const into = join(this.staging, top);
      await explained(destination, mkdir(toBytes(into)));
      const paths = sources.map((from) => splitSource(from).path);
      this.results.push(await unpack(this.needs, splitSource(top), { into, paths, destination, signal, onBytes }));
    }
    this.results.push(await applySidecars(this.staging, destination));
  }

  /** One file that can't be put in place stops no other. */
  private async attempt(step: RestoreStep): Promise<void> {
    const path = join(this.root, step.to);
    try {
      await this.take(step, path);
      this.taken.push(step);
    } catch (error) {
      const outcome = step.verb === 'remove' ? 'removed' : 'restored';
      this.results.push({ skipped: [`${path} was not ${outcome}. ${fileError('It', error).message}`], notes: [] });
    }
  }

  private async take({ verb, from, to }: RestoreStep, path: string): Promise<void> {
    const host = new HostFolder(this.root);
    if ((await host.stateAt(parentOf(to)))?.type !== 'folder') {
      if (verb === 'prune' || verb === 'remove') return;
      throw new PoolbarError('refused', 'Its folder has gone, or has become a link.');
    }
    const parent = join(this.root, parentOf(to));
    if (verb === 'folder') return despiteReadOnly([parent], () => mkdir(toBytes(path)));
    if (verb === 'prune') return despiteReadOnly([parent], () => removeIfEmpty(path));

    const present = await host.stateAt(to);
    if (present && verb === 'add') throw new PoolbarError('refused', 'Something else has that name now.');
    if (present && !(await this.isAsExpected(to))) throw new PoolbarError('refused', 'It changed during the restore.');
    const aside = join(this.staging, `removed-${this.taken.length}-${this.results.length}`);
    if (verb === 'remove') return present ? move(path, aside) : undefined;

    const copy = await new HostFolder(this.staging).stateAt(from);
    if (!copy) throw new PoolbarError('refused', 'This disk did not take its copy.');
    // A rename replaces a file in one step, but not a folder, and not with a folder.
    if (!present || (present.type !== 'folder' && copy.type !== 'folder')) return move(copy.path, path);
    await move(path, aside);
    await move(copy.path, path).catch(async (error) => {
      if (!(await isTaken(path))) await move(aside, path);
      throw error;
    });
  }

  private async isAsExpected(to: string): Promise<boolean> {
    const { expected } = this.application;
    const { states, closed } = await scanHost(this.root, [to], (path) => expected.has(path), NEVER);
    return closed.length === 0 && [...states].every(([path, now]) => isUntouched(expected.get(path), now));
  }

  private async finishFolders(steps: RestoreStep[]): Promise<void> {
    // tar would put a folder in the place of anything else.
    const found = await new HostFolder(this.root).statesAt(steps.map(({ to }) => to));
    const folders = new Set(found.flatMap(({ type, path }) => (type === 'folder' ? path : [])));
    const wanted = steps.filter(({ to }) => folders.has(to));
    for (const group of groupBy(wanted.map(withCommonEnd), ({ from, to }) => `${from}\0${to}`).values()) {
      const { from = '', to = '' } = group[0] ?? {};
      const destination = join(this.root, to);
      const paths = group.map(({ rest }) => rest).sort();
      const unpacking = { into: destination, paths, withoutContents: true, destination, signal: NEVER };
      const failure = (error: unknown): HostResult => ({
        skipped: [`The folders in ${destination} did not get their times and modes back. ${messageOf(error)}`],
        notes: [],
      });
      this.results.push(await unpack(this.needs, splitSource(from), unpacking).catch(failure));
    }
    for (const step of wanted) this.taken.push(step);
  }
}

const removeIfEmpty = (folder: string): Promise<void> =>
  rmdir(toBytes(folder)).catch((error) => {
    if (!['ENOTEMPTY', 'ENOENT', 'ENOTDIR'].includes(errnoOf(error) ?? '')) throw error;
  });

export const applyOnHost = (needs: HostRestoreNeeds, application: Application): Promise<Applied> =>
  new HostApplication(needs, application).perform();
