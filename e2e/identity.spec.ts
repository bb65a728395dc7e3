import { expect, test } from './support/fixtures';
import { asAnotherHost } from './support/foreign';
import { sudo } from './support/install';

test('pools come back as they were opened, and never as each other', async ({ box }) => {
  await box.sh(`truncate -s 100M old new live first second; mkdir drawer
    zpool create tank old; echo OLD > $MNT/tank/which; zpool export tank; zpool create tank new; echo NEW > $MNT/tank/which
    zpool import -d old -t tank oldtank; zpool create usb first; echo FIRST > $MNT/usb/which
    ${asAnotherHost('zpool create theirs live')}; cp live left-open; zpool destroy theirs
    zpool import -d left-open -f -o readonly=on -R $MNT/nested theirs
    poolbar stop; mv first drawer; poolbar start`);
  expect(await box.sh('cat $MNT/{tank,oldtank}/which | xargs; zpool get -Ho value readonly,altroot theirs')).toBe(
    `NEW OLD\non\n${box.mnt}/nested`,
  );

  await test.step('one that was away leaves its name to a newer one', async () => {
    await box.sh('zpool create usb second; echo SECOND > $MNT/usb/which; mv drawer/first .');
    await expect.poll(() => box.sh('cat $MNT/usb{,-*}/which | xargs || :')).toBe('SECOND FIRST');
  });

  await test.step('exporting one that is away forgets it', async () => {
    await box.sh(
      'zpool export theirs oldtank $(zpool list -Ho name | grep usb); poolbar stop; mv new drawer; poolbar start',
    );
    expect((await box.status()).pools).toMatchObject([{ name: 'tank', health: 'AWAY' }]);
    await box.sh('zpool export tank');
    const { pools, ejectedPools } = await box.status();
    expect(pools).toEqual([]);
    expect(ejectedPools.map(({ name }) => name)).not.toContain('tank');
  });
});

test('a device that ZFS refuses gets back what was on it', async ({ box }) => {
  await box.sh(`truncate -s 200M a b; truncate -s 100M small; head -c 2M /dev/urandom > data; truncate -s 100M data
    zpool create tank a; cksum small data > sums`);
  expect(await box.refusal('zpool replace tank a small')).toContain('too small');
  expect(await box.refusal('zpool attach -f tank a data')).toContain('too small');
  await box.sh('cksum small data | cmp sums');
});

test('a file that is deleted, replaced or moved while its pool is open loses nothing', async ({ box }) => {
  const write = (name) => box.sh(`echo ${name} | dd of=$MNT/tank/${name} conv=fsync status=none`);
  const cause = async () => (await box.status()).pools[0].cause;
  await box.sh(`mkdir small elsewhere; ${sudo} mount -t tmpfs -o size=40M,uid=$UID small small`);
  box.afterTest(() => box.sh(`${sudo} umount -l small`));
  await box.sh('truncate -s 100M small/a; zpool create tank small/a');

  await test.step('deleted, with no room and then with', async () => {
    await box.sh('head -c 30M /dev/zero > small/ballast; rm small/a');
    await write('one');
    expect(await cause()).toContain(`${box.work}/small/a was deleted or replaced`);
    expect(await box.refusal('zpool export tank')).toMatch(/could not be saved in .*small: it needs/);
    expect(await box.refusal('poolbar stop')).toContain('would lose it');
    expect(await box.sh('rm small/ballast; zpool export tank; zpool import tank; cat $MNT/tank/one')).toBe('one');
  });

  await test.step('replaced by an older copy', async () => {
    await box.sh('cp small/a small/older');
    await write('two');
    await box.sh('mv small/older small/a; cksum small/a > sum; poolbar stop --force; poolbar start');
    expect(await box.sh('cksum small/a | cmp sum; cat $MNT/tank/two; ls small')).toBe('two\na\na (saved)');
  });

  await test.step('moved on its own disk, which is no loss', async () => {
    await box.sh('mkdir small/sub; mv "small/a (saved)" small/sub/b');
    expect(await cause()).toBeUndefined();
    expect(await box.sh('zpool export tank; zpool import tank; zpool status -P tank')).toMatch(/small\/sub\/b +ONLINE/);
  });
});
