import { count, groupBy, isWithin, lines } from '../common/text';
import { datasetOf } from '../common/zfs-names';
import type { DatasetMount } from './mount-table';

// What keeps ZFS from destroying datasets and snapshots, each as a sentence. `doomed` names all that would be destroyed.

/** Names the first few, and counts the rest. */
export function nameSome(names: readonly string[], limit = 5): string {
  const rest = names.length - limit;
  return new Intl.ListFormat('en').format(rest > 1 ? [...names.slice(0, limit), count(rest, 'other')] : names);
}

/** Reads `zfs holds -H`. A tag is free text, so a line counts only if it begins with one of the snapshots. */
export function describeHolds(output: string, doomed: ReadonlySet<string>): string[] {
  const holds = lines(output)
    .map((line) => line.split('\t'))
    .filter(([snapshot = '']) => doomed.has(snapshot))
    .map(([snapshot = '', tag = '']) => ({ snapshot, tag }));
  return [...groupBy(holds, ({ tag }) => tag)].map(([tag, held]) => {
    const names = nameSome(held.map(({ snapshot }) => snapshot));
    // `zfs send` holds what it has yet to send, under such a tag.
    if (tag.startsWith('.send-')) return `A backup or a “zfs send” is reading ${names}. Let it end, or cancel it.`;
    return `The hold “${tag}” is on ${names}. Release it first.`;
  });
}

/** Finds the guest's running commands that stream from or to something doomed. ZFS calls that busy, but lists no hold. */
export function describeTransfers(running: readonly string[][], doomed: ReadonlySet<string>): string[] {
  const sentences = running.flatMap(([program = '', subcommand = '', ...args]) => {
    const isZfs = /(^|\/)zfs$/.test(program);
    const last = args.at(-1) ?? '';
    if (isZfs && subcommand === 'send' && doomed.has(last)) return `A backup or a “zfs send” is reading ${last}.`;
    if (isZfs && /^rec(v|eive)$/.test(subcommand) && doomed.has(datasetOf(last)))
      return `A backup or a “zfs receive” is writing ${datasetOf(last)}.`;
    const volumes = [subcommand, ...args].flatMap((word) => /^(?:[io]f=)?\/dev\/zvol\/(.+)$/.exec(word)?.[1] ?? []);
    return volumes.filter((volume) => doomed.has(volume)).map((volume) => `The volume ${volume} is being copied.`);
  });
  return [...new Set(sentences)].map((sentence) => `${sentence} Let it end, or cancel it.`);
}

/** Finds the datasets that stay, but are mounted in the folder of one that is doomed. */
export function describeInnerMounts(mounts: readonly DatasetMount[], doomed: ReadonlySet<string>): string[] {
  const leaving = mounts.filter(({ dataset }) => doomed.has(dataset));
  return mounts.flatMap(({ dataset, path, isVolume }, at) => {
    if (doomed.has(dataset) || (isVolume && doomed.has(datasetOf(dataset)))) return [];
    // Of two mounts on one folder, the later lies in the earlier.
    const outer = leaving.findLast((mount) =>
      path === mount.path ? mounts.indexOf(mount) < at : isWithin(path, mount.path),
    );
    return outer ? `${dataset} is mounted in the folder of ${outer.dataset}. Unmount it first.` : [];
  });
}
