import { describeShortfalls } from '../../common/backups/report-text';
import { PoolbarError } from '../../common/errors';
import { datasetOf } from '../../common/zfs-names';
import { snapshotsOf, type DetailedDataset } from '../../zfs/trees';
import { describeStreamFile, recoverFromFile } from '../backups/file-target/read';
import type { BackupNeeds } from '../backups/target';
import { momentOfLabel } from '../backups/zfs-target/recovery-points';
import type { Transfer } from '../transfer/transfer';
import { mustFetch, mustUnlock, type BackupReader, type Dated, type HeldMoment } from './reader';
import { openScratch, unlock, type Scratch } from './scratch';
import { heldMomentOf, shellInGuest, SnapshotReader, type Shell } from './snapshot-reader';

/** The part that stands for the whole file. Any other is a slash, and the path of a dataset to unlock. */
const WHOLE = '.';

interface Fetched extends Scratch {
  source: string;
  /** What the file lacks. */
  gaps: HeldMoment['gaps'];
}

/** Reads a stream file, which only ZFS can do, from a scratch dataset. */
export class FileReader extends SnapshotReader implements BackupReader {
  private fetched: Fetched | null = null;

  constructor(
    private readonly needs: BackupNeeds,
    private readonly path: string,
  ) {
    super();
  }

  get hasFetched(): boolean {
    return this.fetched !== null;
  }

  async dates(): Promise<Dated[]> {
    const { tree } = await this.readTree();
    return tree
      .slice(0, 1)
      .flatMap(snapshotsOf)
      .map(({ label, createdAt }) => ({ label, createdAt }))
      .reverse();
  }

  async moment(label: string): Promise<HeldMoment> {
    const { tree, name, source, gaps } = await this.readTree();
    const version = tree
      .slice(0, 1)
      .flatMap(snapshotsOf)
      .find((each) => each.label === label);
    if (!version) throw new PoolbarError('missing', `${this.path} has no snapshot called ${label}.`);
    const moment = heldMomentOf(momentOfLabel(tree, name, version, null), source);
    return {
      ...moment,
      gaps: [...gaps, ...moment.gaps].map((gap) => ({ ...gap, text: gap.text.replaceAll(name, source) })),
    };
  }

  async fetch(part: string, passphrase: string | undefined, transfer: Transfer): Promise<void> {
    const { name, source } = (this.fetched ??= await this.receive(transfer));
    const path = part.slice(1);
    if (part !== WHOLE) await unlock(this.needs, name + path, { name: source + path, passphrase });
  }

  async close(): Promise<void> {
    const { fetched } = this;
    this.fetched = null;
    await fetched?.close();
  }

  protected async withShell<T>(snapshot: string, work: (shell: Shell) => Promise<T>): Promise<T> {
    const { tree, name, source } = await this.readTree();
    const path = datasetOf(snapshot).slice(name.length);
    if (tree.find((each) => each.name === name + path)?.locked) throw mustUnlock(`/${path}`, source + path);
    return work(shellInGuest(this.needs.zfs, snapshot));
  }

  /** The scratch dataset goes with its pool, and must then be fetched again. */
  private async readTree(): Promise<Fetched & { tree: DetailedDataset[] }> {
    const { fetched, path } = this;
    const tree = fetched ? await this.needs.zfs.catalog.detailedTree(fetched.name) : [];
    if (fetched && tree.length > 0) return { ...fetched, tree };
    await this.close();
    throw mustFetch(WHOLE, `Only ZFS can read ${path}.`, (await describeStreamFile(path)).size);
  }

  private async receive(transfer: Transfer): Promise<Fetched> {
    const { needs, path } = this;
    const { source } = await describeStreamFile(path);
    const scratch = await openScratch(needs, path);
    try {
      const { problems, datasets } = await recoverFromFile(needs, { copy: path, dataset: scratch.name }, transfer);
      const gaps = [...problems, ...describeShortfalls(datasets)].map((text) => ({ text, isMissing: true }));
      return { ...scratch, source, gaps };
    } catch (error) {
      await scratch.close();
      throw error;
    }
  }
}
