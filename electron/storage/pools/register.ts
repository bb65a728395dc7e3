import { relative, resolve } from 'node:path';
import { leavesOf } from '../../common/pools/vdevs';
import { isWithin } from '../../common/text';
import type { PoolStatus } from '../../contract/state';
import { inodeOf } from '../devices/candidates';
import type { Devices } from '../devices/devices';
import type { Member } from '../devices/members';
import type { KnownPool, KnownPools } from './known-pools';

/** Keeps the list of known pools true to what is imported. */
export class Register {
  /** Why a known pool could not be opened, by GUID. */
  readonly away = new Map<string, string>();
  /** Set while Poolbar stops: the pools that it exports then must open at the next start. */
  closing = false;
  private imported = new Set<string>();
  /** The GUID of the pool of each name that was closed last. */
  private readonly lastClosed = new Map<string, string>();

  constructor(
    private readonly known: KnownPools,
    private readonly devices: Devices,
    private readonly mountRoot: string,
  ) {}

  /** Call it after the pools were read. One that the user exported stays closed at the next start. */
  record(): void {
    const { known, devices } = this;
    for (const pool of devices.pools) {
      const described = this.describe(pool);
      const formers = this.formerSelves(described);
      const earlierGuids = [
        ...(described.earlierGuids ?? []),
        ...formers.flatMap((each) => [each.guid, ...(each.earlierGuids ?? [])]),
      ];
      known.remember(
        { ...described, ...(earlierGuids.length > 0 && { earlierGuids }) },
        formers.map(({ guid }) => guid),
      );
      for (const { guid } of formers) this.away.delete(guid);
      this.away.delete(pool.guid);
      this.yieldName(pool);
    }
    const now = new Set(devices.pools.map(({ guid }) => guid));
    const exported = [...this.imported].filter((guid) => !now.has(guid));
    if (!this.closing) for (const guid of exported) known.update(guid, { open: false, ejected: true });
    for (const guid of exported) this.lastClosed.set(known.find(guid)?.name ?? '', guid);
    this.imported = now;
  }

  /** Stops a pool from opening by itself. Its devices stay known, for the backups that go to it. */
  forget(guid: string): void {
    this.away.delete(guid);
    this.known.update(guid, { open: false, ejected: false });
  }

  /** Says whether a name was that of a pool which is away. */
  forgetAway(name: string): boolean {
    if (this.devices.pools.some((pool) => pool.name === name)) return false;
    const away = this.known.all.filter((pool) => pool.name === name && this.away.has(pool.guid));
    for (const { guid } of away) this.forget(guid);
    return away.length > 0;
  }

  /** A pool that is away comes back under another name, so that it never takes this one's folder. */
  private yieldName({ name, guid }: PoolStatus): void {
    for (const other of this.known.all.filter(
      (each) => each.name === name && each.guid !== guid && this.away.has(each.guid),
    ))
      this.known.update(other.guid, { name: `${name}-${other.guid.slice(-4)}` });
  }

  /** Call it after `record`. To that, a destroyed pool looks like an ejected one. */
  noteDestroyed(name: string): void {
    for (const pool of this.known.all.filter(({ guid }) => this.lastClosed.get(name) === guid))
      this.known.update(pool.guid, { ejected: false });
  }

  /** `zpool reguid` gives a pool a new GUID, but leaves those of its devices alone. */
  private formerSelves({ members }: KnownPool): KnownPool[] {
    const devicesOf = (all: Member[]): string =>
      all
        .map(({ guid }) => guid)
        .sort()
        .join();
    const isImported = (guid: string): boolean => this.devices.pools.some((pool) => pool.guid === guid);
    return this.known.all.filter((other) => !isImported(other.guid) && devicesOf(other.members) === devicesOf(members));
  }

  private describe({ guid, name, vdevs }: PoolStatus): KnownPool {
    const { mountRoot } = this;
    const earlier = this.known.find(guid);
    const live = this.devices.importOptions.get(guid);
    const altroot = live?.altroot ?? resolve(mountRoot, earlier?.altroot ?? '');
    return {
      guid,
      name,
      open: true,
      readOnly: live?.readOnly ?? earlier?.readOnly ?? false,
      altroot: isWithin(altroot, mountRoot) ? relative(mountRoot, altroot) : altroot,
      asRoot: earlier?.asRoot ?? false,
      earlierGuids: earlier?.earlierGuids,
      members: leavesOf(vdevs).map((leaf) => this.memberOf(leaf, earlier)),
    };
  }

  private memberOf(leaf: ReturnType<typeof leavesOf>[number], earlier: KnownPool | undefined): Member {
    const { guid, type } = leaf;
    const disk = this.devices.behind(leaf.path)?.disk;
    // The newest name is the true one: a device that moved is also shown at its old path.
    const path = disk?.links.at(-1)?.path;
    if (disk && path) return { guid, path, isFileVdev: type === 'file', inode: inodeOf(disk) };
    const unseen = { guid, path: leaf.path, isFileVdev: type === 'file', inode: null };
    return earlier?.members.find((member) => member.guid === guid) ?? unseen;
  }
}
