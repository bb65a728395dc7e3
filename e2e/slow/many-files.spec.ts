import { expect, test } from '../support/fixtures';

test("the file server's memory stays bounded while a million files are walked", async ({ box }) => {
  // A file in each snapshot is a file of its own to the mount, and snapshots are far quicker to make.
  const fill = `cd $0; for folder in $(seq 100); do mkdir $folder; (cd $folder; touch $(seq 100)); done
    for label in $(seq 100); do zfs snapshot tank@$label; done`;
  await box.sh('zpool create tank "$1"; poolbar exec -- sh -ec "$2" $MNT/tank', box.file('a', 2 ** 30), fill);
  const walk = (labels) => box.sh(`cd $MNT/tank/.zfs/snapshot; find $(seq ${labels}) -type f -size 0 | wc -l`);
  const peak = `poolbar exec -- sh -c 'grep VmHWM $(dirname $(grep -lx file-server /proc/[0-9]*/comm))/status'`;
  const peakKb = async () => Number(/\d+/.exec(await box.sh(peak))[0]);

  expect(await walk('1 20')).toBe('200000');
  const early = await peakKb();
  expect(await walk('21 100')).toBe('800000');
  const late = await peakKb();
  console.log(`The server's peak was ${early} KiB after 200,000 files, and ${late} KiB after 1,000,000.`);
  expect(late).toBeLessThan(Math.min(early * 1.25, 80_000));
});
