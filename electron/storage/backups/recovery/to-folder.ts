import { mkdir } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { toBytes } from '../../../common/bytes';
import { describeShortfalls } from '../../../common/backups/report-text';
import { messageOf, PoolbarError } from '../../../common/errors';
import { withEnding } from '../../../common/file-names';
import { joinPath, lastSegment, parentOf } from '../../../common/text';
import type { RecoveryReport, RecoveryRow } from '../../../contract/reports';
import { explained } from '../../../host/files/errors';
import { despiteReadOnly, move } from '../../../host/files/move';
import { HostFolder, hostNamesIn, hostStateAt } from '../../history/protected/host-states';
import { applySidecars, joinResults, type HostResult, type Unpacking } from '../../restore/unpack';
import { endsTransfer, type Transfer } from '../../transfer/transfer';
import type { ActivationNeeds } from './activate';

// Turns the datasets of a backup into plain files.

const STAGING_PURPOSE = 'recovering';

/** Finder, and the program that formats a disk, leave these in a folder that its user calls empty. */
const NO_FILES = ['.DS_Store', 'lost+found'];

/** One dataset of a backup. Its path lies below the top's, which is "". */
export interface Part {
  path: string;
  /** What the user knows it as. */
  name: string;
  label: string;
  /** About how much its files hold. */
  bytes: number;
  /** Why its files can't be had. */
  obstacle: string | null;
  /** `spare` is a folder on the same disk, which is removed afterwards. */
  unpack(unpacking: Unpacking, spare: string): Promise<HostResult>;
}

export type RecoveredFiles = Pick<RecoveryReport, 'datasets' | 'problems' | 'notes'>;

/** Returns whether the folder exists. It throws unless it is new or empty. `ours` are names that do not count. */
export async function checkTakesRecovery(folder: string, ours: readonly string[] = []): Promise<boolean> {
  const state = await explained(folder, hostStateAt(folder));
  if (!state && (await explained(folder, hostStateAt(dirname(folder))))?.type !== 'folder')
    throw new PoolbarError('missing', `There is no folder at ${dirname(folder)}.`);
  const names = state?.type === 'folder' ? await explained(folder, hostNamesIn(folder)) : null;
  if (!state || names?.every((name) => NO_FILES.includes(name) || ours.includes(name))) return state !== null;
  const what = names ? 'is not empty' : 'is not a folder';
  throw new PoolbarError('in-use', `${folder} ${what}. Choose a new or empty folder, so that nothing is replaced.`);
}

export const VOLUME_OBSTACLE =
  'It is a volume, which has no files of its own. Recover it as a dataset, and use "poolbar volume export".';

class FolderRecovery {
  private readonly rows: RecoveryRow[] = [];
  private readonly results: HostResult[] = [];
  private readonly notes: string[] = [];
  /** Where each part lies in the folder, by its path. */
  private readonly places = new Map([['', '']]);
  private done = 0;
  private total = 0;
  private spare = '';

  constructor(
    private readonly needs: ActivationNeeds,
    private readonly folder: string,
    private readonly transfer: Transfer,
  ) {}

  async perform(parts: readonly Part[]): Promise<RecoveredFiles> {
    const { needs, folder, rows } = this;
    const readable = parts.filter(({ obstacle }) => obstacle === null);
    this.total = readable.reduce((sum, { bytes }) => sum + bytes, 0);
    const top = readable.find(({ path }) => path === '');
    const wasThere = await needs.staging.run(async (stage) => {
      // A folder that exists may be a disk's top, or a shell's working folder, so it is filled and not replaced.
      const exists = await checkTakesRecovery(folder);
      const staging = stage.hostPath(exists ? folder : dirname(folder), STAGING_PURPOSE);
      stage.reserve(folder);
      this.spare = stage.hostPath(dirname(staging), STAGING_PURPOSE);
      for (const path of [staging, this.spare]) await explained(dirname(staging), mkdir(toBytes(path), 0o700));
      for (const part of parts) await this.unpackPart(part, staging);
      if (rows.every(({ state }) => state === 'failed'))
        throw new PoolbarError('zfs', describeShortfalls(rows).join('\n'));
      this.transfer.signal.throwIfAborted();
      return this.moveIntoPlace(staging);
    });
    if (top && wasThere) await this.giveAttributes(top);
    if (wasThere) this.results.push(await applySidecars(folder, folder));
    const { skipped, notes } = joinResults(this.results);
    return { datasets: rows, problems: skipped, notes: [...this.notes, ...notes] };
  }

  /** Returns whether the folder was there already. */
  private async moveIntoPlace(staging: string): Promise<boolean> {
    const { folder } = this;
    const exists = await checkTakesRecovery(folder, [staging, this.spare].map(lastSegment));
    if (!exists) this.results.push(await applySidecars(staging, folder));
    for (const name of exists ? await hostNamesIn(staging) : [''])
      await explained(join(folder, name), move(join(staging, name), join(folder, name)));
    return exists;
  }

  /** A child that can't be read costs no other. A failure of the top, or a full disk, ends the recovery. */
  private async unpackPart(part: Part, staging: string): Promise<void> {
    const { signal, report } = this.transfer;
    const { name, path, label, obstacle } = part;
    if (obstacle) return void this.rows.push({ name, state: 'failed', snapshot: null, error: obstacle });
    const onBytes = (bytes: number): void => report((this.done += bytes), Math.max(this.total, this.done));
    try {
      const place = await this.makePlaceFor(path, staging);
      const unpacking = { into: join(staging, place), paths: [''], destination: join(this.folder, place) };
      this.results.push(await part.unpack({ ...unpacking, signal, onBytes }, this.spare));
      this.rows.push({ name, state: 'recovered', snapshot: label, error: null });
    } catch (error) {
      const isFull = /No space left|quota exceeded/i.test(messageOf(error));
      if (path === '' || isFull || endsTransfer(error, this.transfer)) throw error;
      const cause = `Some of its files may be there, or be cut short. ${messageOf(error)}`;
      this.rows.push({ name, state: 'failed', snapshot: null, error: cause });
    }
  }

  /** A child lies where its name says. If its parent has files of its own there, it goes beside them. */
  private async makePlaceFor(path: string, staging: string): Promise<string> {
    const known = this.places.get(path);
    if (known !== undefined) return known;
    const parent = await this.makePlaceFor(parentOf(path), staging);
    const host = new HostFolder(staging);
    const usual = joinPath(parent, lastSegment(path));
    const found = await host.stateAt(usual);
    const isTaken = found !== null && (found.type !== 'folder' || (await host.namesIn(usual)).length > 0);
    const place = isTaken ? joinPath(parent, withEnding(lastSegment(path), ' (dataset)')) : usual;
    if (isTaken) this.notes.push(`${usual} has other files, so the dataset of that name is in ${place}.`);
    if (isTaken || !found) await despiteReadOnly([join(staging, parent)], () => mkdir(toBytes(join(staging, place))));
    this.places.set(path, place);
    return place;
  }

  /** The folder may be another user's, as the top of a disk often is. */
  private async giveAttributes(top: Part): Promise<void> {
    const { folder, transfer } = this;
    const unpacking = {
      into: folder,
      paths: [''],
      withoutContents: true,
      destination: folder,
      signal: transfer.signal,
    };
    await top
      .unpack(unpacking, this.spare)
      .catch((error) => this.notes.push(`${folder} itself keeps its own mode and time. ${messageOf(error)}`));
  }
}

/** Fills a new or empty folder. `parts` have their parents first. It throws, and leaves nothing, if none comes back. */
export function recoverParts(
  needs: ActivationNeeds,
  parts: readonly Part[],
  folder: string,
  transfer: Transfer,
): Promise<RecoveredFiles> {
  return new FolderRecovery(needs, folder, transfer).perform(parts);
}
