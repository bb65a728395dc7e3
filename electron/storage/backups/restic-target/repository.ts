import { z } from 'zod';
import { sideBySide } from '../../../common/async';
import { REPOSITORY_PREFIX } from '../../../common/backups/repository';
import { messageOf, PoolbarError } from '../../../common/errors';
import { describeWanted, momentMeant } from '../../../common/snapshots/past-time';
import { listOf } from '../../../common/text';
import { labelOf } from '../../../common/zfs-names';
import type { BackupJob, CopyChoice } from '../../../contract/backups';
import { Restic, type ResticOptions } from '../../../host/restic/restic';
import { Ledger } from './ledger';
import {
  listedSnapshot,
  MANIFEST_FILE,
  momentsIn,
  OUR_TAG,
  shortId,
  sourceNameOf,
  storedManifest,
  tagOfSnapshot,
  type ListedMoment,
  type StoredManifest,
} from './manifest';

const READS_AT_ONCE = 3;

export type RepositoryChoice = ResticOptions & Pick<BackupJob, 'store'> & Pick<CopyChoice, 'of'>;

export interface Listing {
  /** Every backup that any Poolbar has made there, newest first. */
  moments: ListedMoment[];
  /** The whole id of each snapshot of a series, by its short one. */
  idsOf(series: string): Map<string, string>;
  /** A sentence, if restic could not read some snapshot. */
  notes: string[];
}

/** A restic repository, as far as Poolbar has written to it. Reading takes no lock, so it needs no right to write. */
export class Repository {
  private readonly manifests = new Map<string, StoredManifest>();

  private constructor(
    readonly restic: Restic,
    readonly choice: RepositoryChoice,
  ) {}

  static async open(repository: string, choice: RepositoryChoice): Promise<Repository> {
    return new Repository(await Restic.open(repository, choice), choice);
  }

  get address(): string {
    return REPOSITORY_PREFIX + this.restic.repository;
  }

  close(): void {
    this.restic.close();
  }

  async readId(signal?: AbortSignal): Promise<string> {
    const { output } = await this.restic.run(['cat', 'config', '--no-lock'], { signal });
    return z.object({ id: z.string() }).parse(JSON.parse(output.join(''))).id;
  }

  /** For a job it throws if another repository has taken the place of its own. */
  async list(signal?: AbortSignal): Promise<Listing> {
    const { output, stderr } = await this.restic.run(['snapshots', '--json', '--no-lock', '--tag', OUR_TAG], {
      signal,
    });
    const snapshots =
      z
        .array(listedSnapshot)
        .nullable()
        .parse(JSON.parse(output.join(''))) ?? [];
    const { store } = this.choice;
    const moments = momentsIn(snapshots);
    // A series is named after its repository's id, so any of its backups proves that id.
    if (
      store &&
      !moments.some(({ series }) => series === store.series) &&
      (await this.readId(signal)) !== store.repositoryId
    ) {
      const advice = 'Nothing was written. If that is meant, remove the job and add it again.';
      throw new PoolbarError('refused', `${this.address} is another repository than the job was made for. ${advice}`);
    }
    const isShort = /Ignoring|could not load|failed to load/i.test(stderr);
    return {
      moments,
      idsOf: (series) =>
        new Map(
          snapshots.flatMap((each) => (tagOfSnapshot(each, 'series') === series ? [[shortId(each.id), each.id]] : [])),
        ),
      notes: isShort ? [`Some snapshots in ${this.address} can’t be read, so a newer backup may be missing.`] : [],
    };
  }

  /** The backups that are meant, newest first: a job's own, or those of one source. A label says which source. */
  chosenIn({ moments }: Listing, from?: string): ListedMoment[] {
    const { store, of } = this.choice;
    if (store) return moments.filter(({ series }) => series === store.series);
    const nameOf = (moment: ListedMoment): string => sourceNameOf(moment, moments);
    const names = [...new Set(moments.map(nameOf))];
    const labelled = moments.find(({ label }) => from !== undefined && label === labelOf(from));
    const wanted = of ?? (labelled ? nameOf(labelled) : names.length === 1 ? names[0] : undefined);
    if (names.length === 0 || (wanted !== undefined && names.includes(wanted)))
      return moments.filter((moment) => nameOf(moment) === wanted);
    throw new PoolbarError('invalid', `${this.address} holds backups of ${listOf(names)}. Name one with --of.`);
  }

  /** The backup with a label or from a time, or else the newest. */
  momentIn(listing: Listing, from?: string): ListedMoment {
    const chosen = this.chosenIn(listing, from);
    const moment = from === undefined ? chosen[0] : momentMeant(chosen, from);
    if (moment) return moment;
    const what = from === undefined ? 'that Poolbar has finished' : describeWanted(from);
    throw new PoolbarError('missing', [`${this.address} holds no backup ${what}.`, ...listing.notes].join(' '));
  }

  /** Each read costs a start of restic, so what a job's ledger has is taken from there unless `afresh` is set. */
  async manifestsOf(moments: readonly ListedMoment[], signal?: AbortSignal, afresh = false): Promise<StoredManifest[]> {
    const { store } = this.choice;
    const known = store && !afresh ? (await Ledger.open(store.series)).entries.manifests : {};
    await sideBySide(READS_AT_ONCE, moments, async (moment) => {
      if (!this.manifests.has(moment.id))
        this.manifests.set(moment.id, known[moment.id] ?? (await this.read(moment, signal)));
    });
    return moments.flatMap(({ id }) => this.manifests.get(id) ?? []);
  }

  async manifestOf(moment: ListedMoment, signal?: AbortSignal, afresh = false): Promise<StoredManifest> {
    return (await this.manifestsOf([moment], signal, afresh))[0] as StoredManifest;
  }

  private async read({ id, label }: ListedMoment, signal?: AbortSignal): Promise<StoredManifest> {
    const { output } = await this.restic.run(['dump', '--no-lock', id, `/${MANIFEST_FILE}`], { signal });
    try {
      return storedManifest.parse(JSON.parse(output.join('')));
    } catch (error) {
      const message = `The list of datasets in the backup ${label} can’t be read. A newer Poolbar may have written it.`;
      throw new PoolbarError('invalid', message, messageOf(error));
    }
  }
}
