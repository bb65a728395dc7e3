import { PoolbarError } from '../../common/errors';
import { groupBy, isWithin, lines } from '../../common/text';
import { datasetOf, labelOf } from '../../common/zfs-names';
import { programsUsing } from '../../host/files/open-files';
import { topmost, type DatasetMount } from '../../zfs/mount-table';
import { describeHolds, describeInnerMounts, describeTransfers, nameSome } from '../../zfs/obstacles';
import type { MountPoolNeeds } from './mount-pool';

const SNAPSHOTS_A_COMMAND = 500;

/** Prints each process's arguments on a line, with tabs between them. A process may end before it is read. */
const LIST_PROCESSES = `for (glob "/proc/[0-9]*/cmdline") { open(my $file, "<", $_) or next; local $/; print <$file> =~ tr/\\0\\n/\\t /r, "\\n" }`;

export const nothingDestroyed = (obstacles: readonly string[], detail?: string): PoolbarError =>
  new PoolbarError('busy', ['Nothing was destroyed.', ...obstacles].join(' '), detail);

/** The host's programs that use a folder of the guest, through any of the host's mounts. */
export async function programsUsingGuestFolder({ mounts }: MountPoolNeeds, folder: string): Promise<string[]> {
  const onHost = mounts.host.active
    .filter(({ guestPath }) => isWithin(folder, guestPath))
    .map(({ path, guestPath }) => path + folder.slice(guestPath.length));
  return [...new Set((await Promise.all(onHost.map((path) => programsUsing(path)))).flat())];
}

async function holdsOn({ zfs }: MountPoolNeeds, snapshots: readonly string[]): Promise<string[]> {
  let output = '';
  for (let at = 0; at < snapshots.length; at += SNAPSHOTS_A_COMMAND)
    output += await zfs.run(['zfs', 'holds', '-H', ...snapshots.slice(at, at + SNAPSHOTS_A_COMMAND)]);
  return describeHolds(output, new Set(snapshots));
}

async function transfersOf({ zfs }: MountPoolNeeds, doomed: ReadonlySet<string>): Promise<string[]> {
  const running = lines(await zfs.run(['perl', '-e', LIST_PROCESSES])).map((line) => line.trimEnd().split('\t'));
  return describeTransfers(running, doomed);
}

/** A file that is open in a snapshot keeps only that snapshot busy, so unmounting its dataset would not reveal it. */
async function usersOfSnapshots(needs: MountPoolNeeds, snapshots: readonly string[]): Promise<string[]> {
  const byDataset = groupBy(snapshots, datasetOf);
  const mounted = needs.mounts.inGuest.filter(({ dataset }) => byDataset.has(dataset));
  const isUsed = async (folder: string): Promise<boolean> => (await programsUsingGuestFolder(needs, folder)).length > 0;
  const sentences: string[] = [];
  const lookIn = async ({ dataset, path }: DatasetMount): Promise<void> => {
    if (!(await isUsed(`${path}/.zfs`))) return;
    for (const snapshot of byDataset.get(dataset) ?? []) {
      const programs = await programsUsingGuestFolder(needs, `${path}/.zfs/snapshot/${labelOf(snapshot)}`);
      if (programs.length > 0) sentences.push(`${snapshot} is in use by ${nameSome(programs)}. Close that first.`);
    }
  };
  // Each look goes through all the host's programs, so the folders that nobody uses are ruled out first.
  for (const top of topmost(mounted)) {
    if (await isUsed(top.path)) for (const mount of mounted) if (isWithin(mount.path, top.path)) await lookIn(mount);
  }
  return sentences;
}

/** Says what would keep some datasets and snapshots from being destroyed, short of what only unmounting reveals. */
export async function obstaclesTo(
  needs: MountPoolNeeds,
  doomed: readonly string[],
  { force = false } = {},
): Promise<string[]> {
  const { inGuest } = needs.mounts;
  const snapshots = doomed.filter((name) => name.includes('@'));
  // Poolbar closes the volumes that it shows itself.
  const shown = new Set(inGuest.filter(({ isVolume }) => isVolume).map(({ dataset }) => dataset));
  const found = await Promise.all([
    holdsOn(needs, snapshots),
    transfersOf(needs, new Set(doomed.filter((name) => !shown.has(name)))),
    // Force takes the host's mount away from under its programs.
    force ? [] : usersOfSnapshots(needs, snapshots),
  ]);
  return [...new Set([...found.flat(), ...describeInnerMounts(inGuest, new Set(doomed))])];
}
