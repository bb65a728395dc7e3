import { lines } from '../../common/text';
import { supports } from '../../compatibility/guests';
import type { Version } from '../../contract/datasets';
import type { Runner } from '../../vm/process';
import { getProperties, parsePropertyRows, parseZeroEndedRows, type PropertyRow } from '../../zfs/properties';
import { listVersions, parseVersions, versionsIn } from '../../zfs/versions';
import { listEach, listExisting } from './listings';

const LISTER = 'zfs-properties';

/** Reads datasets' properties: with the guest's own lister, and with the slower `zfs get` on a machine without it. */
export class PropertyReader {
  constructor(private readonly machine: Runner & { protocol: number }) {}

  /** Some properties of datasets and all inside them. It throws if one does not exist. */
  async ofTrees(roots: readonly string[], properties: readonly string[]): Promise<PropertyRow[]> {
    return roots.length > 0 ? this.parse(await this.machine.run(this.commandFor(roots, properties, true))) : [];
  }

  /** Some properties of the named datasets that exist. A property without a value may have no row. */
  async ofExisting(
    names: readonly string[],
    properties: readonly string[],
    { recursive = false } = {},
  ): Promise<PropertyRow[]> {
    return this.parse(await listEach(this.machine, names, (some) => this.commandFor(some, properties, recursive)));
  }

  /** Some properties of a tree, and its bookmarks. Both are empty if it does not exist. */
  async withBookmarks(
    root: string,
    properties: readonly string[],
  ): Promise<{ rows: PropertyRow[]; bookmarks: Version[] }> {
    if (!this.hasLister) {
      const [rows, listing] = await Promise.all([
        this.ofExisting([root], properties, { recursive: true }),
        listExisting(this.machine, listVersions([root], { recursive: true, only: 'bookmark' })),
      ]);
      return { rows, bookmarks: parseVersions(listing) };
    }
    const all = this.parse(await listExisting(this.machine, [LISTER, '-rb', properties.join(), root]));
    const isOfBookmark = ({ dataset }: PropertyRow): boolean => dataset.includes('#');
    return { rows: all.filter((row) => !isOfBookmark(row)), bookmarks: versionsIn(all.filter(isOfBookmark)) };
  }

  /** Every property in a tree that is set, received or inherited. */
  async allSet(root: string): Promise<PropertyRow[]> {
    if (this.hasLister) return this.ofTrees([root], ['set']);
    // Values can't be told apart in a listing of all properties, so those that are set are asked for by name.
    const findSet = ['zfs', 'get', '-Hrt', 'filesystem,volume', '-s', 'local,received,inherited', '-o', 'property'];
    const set = new Set(lines(await this.machine.run([...findSet, 'all', root])));
    const rows = set.size > 0 ? await this.ofTrees([root], [...set]) : [];
    return rows.filter(({ source }) => /^(local|received|inherited)/.test(source));
  }

  private get hasLister(): boolean {
    return supports(this.machine, LISTER);
  }

  private commandFor(names: readonly string[], properties: readonly string[], recursive: boolean): string[] {
    if (!this.hasLister) return getProperties(names, properties, recursive);
    return [LISTER, ...(recursive ? ['-r'] : []), properties.join(), ...names];
  }

  private parse(output: string): PropertyRow[] {
    return this.hasLister ? parseZeroEndedRows(output) : parsePropertyRows(output);
  }
}
