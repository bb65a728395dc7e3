import { lines } from '../../common/text';
import { log } from '../../platform/log';
import { ANY_FAILURE } from '../../vm/process';
import type { DatasetMount } from '../../zfs/mount-table';
import { nameSome } from '../../zfs/obstacles';
import type { Zfs } from '../zfs';

/** Prints the number of each folder that has files beneath its mount, or can't be read. A clone of the mount above it has no others. */
const LOOK_BENEATH = `
  my ($OPEN_TREE, $AT_FDCWD, $CLONE, $ENOENT) = (428, -100, 1, 2);
  sub holds_files {
    opendir(my $folder, $_[0]) or return $! != $ENOENT;
    while (defined(my $name = readdir $folder)) {
      my $path = "$_[0]/$name";
      return 1 if $name !~ /^[.][.]?$/ && (-l $path || !-d $path || holds_files($path));
    }
    return 0;
  }
  while (my ($number, $path) = each @ARGV) {
    my ($above, $name) = $path =~ m{^(.*/)(.*)$}s;
    my $clone = syscall($OPEN_TREE, $AT_FDCWD, $above, $CLONE);
    die "$above: $!\\n" if $clone < 0;
    open(my $closed_after_this_round, "<&=", $clone);
    print "$number\\n" if holds_files("/proc/self/fd/$clone/$name");
  }`;

/** A warning for each mount that is new since `before`, and lies over files. ZFS says nothing of those. */
export async function warningsOfHiddenFiles(
  zfs: Zfs,
  before: readonly DatasetMount[],
  now: readonly DatasetMount[],
): Promise<string[]> {
  const keyOf = ({ dataset, path }: DatasetMount): string => `${dataset}\0${path}`;
  const known = new Set(before.map(keyOf));
  const added = now.filter((mount) => !known.has(keyOf(mount)));
  if (added.length === 0) return [];
  const look = ['perl', '-e', LOOK_BENEATH, ...added.map(({ path }) => path)];
  // Perl dies with the number of its last system error.
  const { status, stdout, stderr } = await zfs.attempt(look, ANY_FAILURE);
  const warnings = lines(stdout)
    .flatMap((number) => added[Number(number)] ?? [])
    .map(
      ({ dataset, path }) =>
        `${dataset} now hides the files that were in ${path}. They are not lost, and show again while it is unmounted.`,
    );
  if (status === 0) return warnings;
  log(`Looking beneath new mounts: ${stderr.trim()}`);
  return [...warnings, `Poolbar could not check whether ${nameSome(added.map(({ dataset }) => dataset))} hides files.`];
}
