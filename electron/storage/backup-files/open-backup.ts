import { join, relative } from 'node:path';
import { PoolbarError } from '../../common/errors';
import { endOfTime } from '../../common/snapshots/past-time';
import { below, isWithin, joinPath } from '../../common/text';
import { labelOf } from '../../common/zfs-names';
import type { Location, MomentSummary } from '../../contract/moments';
import { realPathAmong } from '../history/protected/real-path';
import type { Mounts } from '../mounts/mounts';
import { guestPathOfHost, placesOf } from '../mounts/places';
import type { BackupReader, Dated, HeldMember, HeldMoment } from './reader';

/** What the service knows of a backup from its job. */
export interface Origin {
  /** What a request calls it, and what the user knows its place as. */
  name: string;
  place: string;
  /** The job's source, which may have been renamed since. */
  source?: string;
  /** The protected folder of which a dataset is the copy. */
  folderOf(source: string): string | undefined;
}

/** A backup outside the pools, laid over this computer's folders. A tree path lies below its top, across its datasets. */
export class OpenBackup {
  constructor(
    readonly reader: BackupReader,
    readonly origin: Origin,
    private readonly mounts: Mounts,
  ) {}

  async moment(label: string, signal?: AbortSignal): Promise<HeldMoment> {
    const moment = await this.reader.moment(label, signal);
    const source = this.origin.source ?? moment.source;
    return { ...moment, source, folder: this.origin.folderOf(source) ?? moment.folder };
  }

  /** Newest first. `from` is a label, or a time by which they were made. */
  async moments(from?: string, signal?: AbortSignal): Promise<[HeldMoment, ...HeldMoment[]]> {
    const dates = await this.reader.dates(signal);
    const named = dates.filter(({ label }) => from !== undefined && label === labelOf(from));
    const until = from === undefined ? Infinity : (endOfTime(from) ?? -Infinity);
    const moments: HeldMoment[] = [];
    for (const { label } of named.length > 0 ? named.slice(0, 1) : dates.filter(({ createdAt }) => createdAt <= until))
      moments.push(await this.moment(label, signal));
    const [first, ...rest] = moments;
    if (first) return [first, ...rest];
    throw new PoolbarError(
      'missing',
      `${this.origin.name} has no backup ${from === undefined ? 'yet' : `from ${from}`}.`,
    );
  }

  summaryOf({ label, createdAt }: Dated): MomentSummary {
    return { id: label, label, createdAt, onlyIn: this.origin.place, in: this.origin.name };
  }

  locationOf({ source, label }: HeldMoment, member: HeldMember, treePath: string): Location {
    return {
      source: `${joinPath(source, member.path)}@${label}`,
      path: below(treePath, member.path),
      in: this.origin.name,
    };
  }

  /** Where a tree path is on this computer, or would be if its pool were open. */
  hostPathOf({ source, folder }: HeldMoment, treePath: string): string {
    if (folder) return join(folder, treePath);
    const name = joinPath(source, treePath);
    const [mount] = this.mounts.inGuest
      .filter(({ dataset, isVolume }) => !isVolume && isWithin(name, dataset))
      .sort((a, b) => b.dataset.length - a.dataset.length);
    return mount ? joinPath(mount.path, below(name, mount.dataset)) : join(this.mounts.root, name);
  }

  /** With `mayHoldTop`, a folder above the backup's top stands for that top. */
  async treePathOf(moment: HeldMoment, hostPath: string, mayHoldTop = false): Promise<string> {
    const { mounts } = this;
    const { source, folder } = moment;
    const top = folder ?? source;
    const [place] = folder ? [] : await placesOf(mounts, hostPath);
    const name = folder
      ? await realPathAmong([folder], hostPath)
      : place
        ? joinPath(place.dataset, place.inner)
        : relative(mounts.root, await guestPathOfHost(mounts, hostPath));
    if (isWithin(name, top)) return name.slice(top.length).replace(/^\//, '');
    if (mayHoldTop && isWithin(this.hostPathOf(moment, ''), hostPath)) return '';
    throw new PoolbarError(
      'missing',
      `${hostPath} is not in the backup ${this.origin.name}, which holds ${this.hostPathOf(moment, '')}.`,
    );
  }
}
