import { basename, dirname, join, relative } from 'node:path';
import { copiesHolding } from '../../../common/backups/folders';
import { groupBy, isWithin } from '../../../common/text';
import type { Location, RestoreMode } from '../../../contract/moments';
import { physicalPath } from '../../../host/files/paths';
import type { Tree } from '../../history/layout';
import { originOf } from '../../history/moments';
import { lockedError } from '../../history/read-files';
import { checkIsFreeOnHost } from '../apply-on-host';
import type { Layout } from '../layout';
import { receiverOf, type RestoreItem } from '../split-by-dataset';
import { joinSource, type HostRestore } from './plan';

/** A file or folder of a folder's copy that goes to the host. */
interface HostItem {
  from: Location;
  destination: string;
  /** The protected folder that holds the destination, if any does. */
  protector: { copy: string; folder: string } | null;
}

/** Null for an item that comes from anywhere else, or goes into a pool. */
export function fromFolderCopy(item: RestoreItem & { tree: Tree }, layout: Layout): HostItem | null {
  const { tree, moment, path, destination } = item;
  const origin = originOf(tree, moment, path);
  if (origin.kind !== 'snapshot' || !origin.member.branch.hostFolder || receiverOf(layout, destination)) return null;
  const { branch, series } = origin.member;
  if (series.lockedBy) throw lockedError(series.lockedBy);
  const isOwn = isWithin(destination, branch.hostFolder ?? '');
  const copy = isOwn ? branch.facts : copiesHolding(tree.everywhere, destination)[0];
  const protector = copy?.backupOf ? { copy: copy.name, folder: copy.backupOf } : null;
  return { from: origin.location, destination, protector };
}

/** Makes one restore of all the items that go into one protected folder, or into one other folder. */
export async function groupForHost(items: readonly HostItem[], mode: RestoreMode): Promise<HostRestore[]> {
  const restores: HostRestore[] = [];
  for (const group of groupBy(
    items,
    ({ protector, destination }) => protector?.copy ?? dirname(destination),
  ).values()) {
    const [{ protector, destination }] = group as [HostItem];
    if (!protector) for (const item of group) await checkIsFreeOnHost(item.destination);
    // The protected folder itself may be gone, so the restore begins above it.
    const above = dirname(protector?.folder ?? destination);
    restores.push({
      root: await physicalPath(above),
      guard: protector && { copy: protector.copy, name: basename(protector.folder) },
      mode,
      items: group.map((item) => [joinSource(item.from), relative(above, item.destination)]),
    });
  }
  return restores;
}

/** The paths of the host that a restore may change. */
export const pathsOf = ({ root, items, unwanted = [] }: HostRestore): string[] =>
  [...items.map(([, to]) => to), ...unwanted].map((to) => join(root, to));
