import { lines } from '../../common/text';
import { log } from '../../platform/log';
import type { DatasetMount } from '../../zfs/mount-table';
import type { Zfs } from '../zfs';

/** Prints the number of each folder that has files beneath its mount. A clone of the mount above it has no others. */
const LOOK_BENEATH = `
  my ($OPEN_TREE, $AT_FDCWD, $CLONE) = (428, -100, 1);
  sub holds_files {
    opendir(my $folder, $_[0]) or return 0;
    while (defined(my $name = readdir $folder)) {
      my $path = "$_[0]/$name";
      return 1 if $name !~ /^[.][.]?$/ && (-l $path || !-d $path || holds_files($path));
    }
    return 0;
  }
  while (my ($number, $path) = each @ARGV) {
    my ($above, $name) = $path =~ m{^(.*/)(.*)$}s;
    my $clone = syscall($OPEN_TREE, $AT_FDCWD, $above, $CLONE);
    print "$number\\n" if holds_files("/proc/self/fd/$clone/$name");
  }`;

/** A warning for each of some new mounts that lies over files. ZFS says nothing of those. */
export async function warningsOfHiddenFiles(zfs: Zfs, mounts: readonly DatasetMount[]): Promise<string[]> {
  if (mounts.length === 0) return [];
  const { stdout, stderr } = await zfs.attempt(['perl', '-e', LOOK_BENEATH, ...mounts.map(({ path }) => path)]);
  if (stderr) log(`Looking beneath new mounts: ${stderr.trim()}`);
  return lines(stdout)
    .flatMap((number) => mounts[Number(number)] ?? [])
    .map(
      ({ dataset, path }) =>
        `${dataset} now hides the files that were in ${path}. They are not lost, and show again while it is unmounted.`,
    );
}
