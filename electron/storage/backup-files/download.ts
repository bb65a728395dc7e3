import { randomBytes } from 'node:crypto';
import { mkdir } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { toBytes } from '../../common/bytes';
import { PoolbarError } from '../../common/errors';
import { below, parentOf } from '../../common/text';
import { datasetOf } from '../../common/zfs-names';
import type { Restored } from '../../contract/moments';
import { explained } from '../../host/files/errors';
import { move, moveOver } from '../../host/files/move';
import type { BackupNeeds } from '../backups/target';
import { holdsAttributes, hostNamesIn, hostStateAt } from '../history/protected/host-states';
import { STAGING_PURPOSE } from '../history/read-files';
import { withFoldersAbove } from '../restore/plan';
import { companionOf, hasRoomForCompanion } from '../restore/scan';
import { applySidecars } from '../restore/unpack';
import type { Transfer } from '../transfer/transfer';
import type { Item } from './plan';
import { holderOf, membersInside, type BackupReader, type HeldMember } from './reader';

/** Whatever its parent is set to, it must take every name and attribute. */
const SCRATCH_PROPERTIES = [
  ...['canmount=noauto', 'readonly=off', 'acltype=posix', 'xattr=sa'],
  ...['casesensitivity=sensitive', 'normalization=none', 'utf8only=off'],
];

/** The paths that some items need of each snapshot, by its key. */
export function pathsByMember(items: readonly Item[]): Map<string, { member: HeldMember; paths: string[] }> {
  const wanted = new Map<string, { member: HeldMember; paths: string[] }>();
  const add = (member: HeldMember, path: string): unknown =>
    wanted.get(member.key)?.paths.push(path) ?? wanted.set(member.key, { member, paths: [path] });
  for (const { moment, path } of items) {
    const holder = holderOf(moment, path);
    if (holder) add(holder, below(path, holder.path));
    for (const member of membersInside(moment, path)) add(member, '');
  }
  return wanted;
}

/** Downloads files out of a backup. */
export class Download {
  private done = 0;

  constructor(
    private readonly needs: BackupNeeds,
    private readonly reader: BackupReader,
    private readonly total: number,
    private readonly transfer: Transfer,
  ) {}

  /** Makes a snapshot of a new dataset that holds just some paths. What was encrypted gets a key that nobody keeps. */
  async intoSnapshot(snapshot: string, member: HeldMember, paths: readonly string[]): Promise<void> {
    const { zfs, mounts } = this.needs;
    const dataset = datasetOf(snapshot);
    const values = [...SCRATCH_PROPERTIES, ...(member.isEncrypted ? ['encryption=on', 'keyformat=hex'] : [])];
    const key = member.isEncrypted ? `${randomBytes(32).toString('hex')}\n` : undefined;
    await zfs.run(['zfs', 'create', '-u', ...values.flatMap((value) => ['-o', value]), dataset], key);
    await mounts.forTasks.useBelow(dataset, member.place, (target) => this.unpack(member, paths, target, true));
    await zfs.run(['zfs', 'snapshot', snapshot]);
  }

  /** Adds what is missing at some items' destinations, which lie in `folder` on the host. It replaces nothing. */
  async ontoHost(items: readonly Item[], folder: string): Promise<Pick<Restored, 'added' | 'notes'>> {
    return this.needs.staging.run(async (stage) => {
      const staging = stage.hostPath(folder, STAGING_PURPOSE);
      await explained(folder, mkdir(toBytes(staging), 0o700));
      const tops = new Map<string, string>();
      for (const [key, { member, paths }] of pathsByMember(items)) {
        const target = join(staging, `${tops.size}`);
        await this.unpack(member, paths, target, false);
        tops.set(key, join(target, member.place));
      }
      const { notes } = await applySidecars(staging, folder);
      this.transfer.signal.throwIfAborted();
      const added: string[] = [];
      for (const [at, { moment, path, destination }] of items.entries()) {
        const holder = holderOf(moment, path);
        const whole = holder ? join(tops.get(holder.key) ?? '', below(path, holder.path)) : join(staging, `item-${at}`);
        for (const { key, path: inner } of membersInside(moment, path)) {
          // An earlier item may have taken it along.
          const top = tops.get(key) ?? '';
          if (await hostStateAt(top)) await moveOver(top, join(whole, below(inner, path)));
        }
        added.push(...(await addMissing(whole, destination)));
      }
      const all = new Set(added);
      return {
        added: added.filter((path) => !withFoldersAbove(parentOf(path)).some((above) => all.has(above))),
        notes,
      };
    });
  }

  private async unpack(
    member: HeldMember,
    paths: readonly string[],
    target: string,
    keepsOwners: boolean,
  ): Promise<void> {
    const { reader, transfer, total, done: before } = this;
    const onBytes = (bytes: number): void => transfer.report((this.done = before + bytes), Math.max(total, this.done));
    // A Mac keeps a file's attributes in a second one, which has to come along.
    const companions: string[] = [];
    for (const path of paths.filter(hasRoomForCompanion).map(companionOf).filter(holdsAttributes))
      if ((await reader.list(member, parentOf(path), false)).some((each) => each.path === path)) companions.push(path);
    const shortfall = await reader.unpack(member, {
      ...transfer,
      paths: [...paths, ...companions],
      target,
      keepsOwners,
      onBytes,
    });
    // Files that came only in part must not take the place of any.
    if (shortfall) throw new PoolbarError('host', `Nothing was restored. ${shortfall}`);
  }
}

/** Moves a file or folder to where nothing is, and goes into the folders that both sides have. Returns what it added. */
async function addMissing(from: string, to: string): Promise<string[]> {
  const [old, present] = await Promise.all([hostStateAt(from), explained(to, hostStateAt(to))]);
  if (!old) return [];
  if (!present) {
    await explained(to, mkdir(toBytes(dirname(to)), { recursive: true }));
    await explained(to, move(from, to));
    return [to];
  }
  const added: string[] = [];
  for (const name of old.type === 'folder' && present.type === 'folder' ? await hostNamesIn(from) : [])
    added.push(...(await addMissing(join(from, name), join(to, name))));
  return added;
}
