import { propertiesWithoutManifest } from '../../common/backups/folders';
import { groupBy, parentOf, renamed } from '../../common/text';
import { poolOf } from '../../common/zfs-names';
import type { PropertyRow } from '../../zfs/properties';
import { locateSnapshot, type VersionedDataset } from '../../zfs/trees';
import { manifestCarriers, readManifest, type Manifest, type ManifestMember } from '../catalog/manifest';
import type { Endpoint } from '../endpoint/endpoint';
import type { Source } from './source';
import { openCopy } from './zfs-target/recovery-points';

// Reads what a manifest records of each dataset, apart from its snapshot.

/** Fixed when a dataset is made and carried by its stream, or counted by ZFS itself. */
const NOT_SETTABLE =
  /^(encryption|keyformat|pbkdf2(salt|iters)|volsize|volblocksize|version|casesensitivity|normalization|utf8only|(filesystem|snapshot)_count|poolbar:.*)$/;

export const isSettable = (property: string): boolean => !NOT_SETTABLE.test(property);

export type Properties = Record<string, string>;

/** What each dataset has set, and for the top also what it inherits from outside the tree. */
async function ownProperties(here: Endpoint, top: string): Promise<Map<string, Properties>> {
  const [set, altroot] = await Promise.all([
    here.catalog.properties.allSet(top),
    here.run(['zpool', 'get', '-Ho', 'value', 'altroot', poolOf(top)]),
  ]);
  const rows = set.filter(
    ({ dataset, property, source }) =>
      isSettable(property) && (!source.startsWith('inherited') || (dataset === top && property !== 'mountpoint')),
  );
  const stored = ({ property, value }: PropertyRow): string =>
    property === 'mountpoint' ? renamed(value, altroot.slice(0, -1), '') || '/' : value;
  return new Map(
    [...groupBy(rows, ({ dataset }) => dataset)].map(([name, own]) => [
      name,
      Object.fromEntries(own.map((row) => [row.property, stored(row)])),
    ]),
  );
}

/** What the backups that made the copies in a tree knew of their originals, by the copy's name. */
async function originals(here: Endpoint, { tree, top }: Source): Promise<Map<string, ManifestMember>> {
  const found = new Map<string, ManifestMember>();
  const tops = tree.filter(
    ({ name, backupOf }) =>
      backupOf !== null && (name === top || !tree.find((each) => each.name === parentOf(name))?.backupOf),
  );
  for (const { name } of tops) {
    const copy = await openCopy(here, name);
    const carrier = manifestCarriers(copy.tree).at(-1);
    for (const member of carrier ? (await readManifest(here, carrier.name)).members : []) {
      const holder = locateSnapshot(copy.tree, member.guid);
      if (holder) found.set(holder.dataset.name, member);
    }
  }
  return found;
}

/** A manifest's entry for each dataset, by its name, without its snapshot. */
export async function describeSource(
  here: Endpoint,
  source: Source,
): Promise<Map<string, Omit<ManifestMember, 'guid' | 'isStale'>>> {
  const [properties, known] = await Promise.all([ownProperties(here, source.top), originals(here, source)]);
  const entries = source.chosen.map(({ name, backupOf, encryptionRoot, origin }) => {
    const parentsRoot = source.tree.find((each) => each.name === parentOf(name))?.encryptionRoot;
    const entry = {
      path: name.slice(source.top.length),
      encrypted: encryptionRoot !== null,
      inheritsKey: encryptionRoot !== null && encryptionRoot === parentsRoot && origin === null,
      // A copy's own properties only keep it read-only and unmounted, so its original's are recorded.
      properties:
        (backupOf === null ? properties.get(name) : known.get(name)?.properties) ??
        propertiesWithoutManifest({ backupOf }),
    };
    return [name, entry] as const;
  });
  return new Map(entries);
}

export type DescribedSource = Awaited<ReturnType<typeof describeSource>>;

/** `snapshotOf` says which snapshot the backup has of a dataset, and whether that is older than it should be. */
export const manifestOf = (
  source: Source,
  described: DescribedSource,
  snapshotOf: (dataset: VersionedDataset) => Pick<ManifestMember, 'guid' | 'isStale'>,
): Manifest => ({
  version: 1,
  source: source.top,
  members: source.chosen.flatMap((dataset) => {
    const entry = described.get(dataset.name);
    return entry ? { ...entry, ...snapshotOf(dataset) } : [];
  }),
});
