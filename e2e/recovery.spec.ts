import { expect, test } from './support/fixtures';
import { describeTree, inGuest } from './support/trees';

const POOLS = 'truncate -s 256M a b; zpool create tank a; zpool create vault b';

/** What people have: children, properties, a clone, a volume, and a key that two datasets share. */
const TREE = `
  zfs create -o compression=zstd -o note:owner='Ann Other' tank/top; echo top > $MNT/tank/top/f
  zfs create -o quota=50M -o reservation=8M tank/top/child; echo child > $MNT/tank/top/child/f
  zfs snapshot tank/top/child@first; zfs clone tank/top/child@first tank/top/a-clone; echo clone > $MNT/tank/top/a-clone/g
  zfs create -sV 8M tank/top/disk
  echo password1 | zfs create -o encryption=on -o keyformat=passphrase -o pbkdf2iters=100000 tank/top/safe
  zfs create tank/top/safe/inner; echo secret > $MNT/tank/top/safe/inner/f
  zfs create -o encryption=off tank/top/safe/plain; echo plain > $MNT/tank/top/safe/plain/f`;

const unlock = (install, top) => install.sh(`echo password1 | zfs load-key ${top}/safe; zfs mount -a`);

test('a whole tree comes back from a pool and from a file, with its source gone', async ({ box }) => {
  await box.sh(POOLS);
  await inGuest(box, TREE);
  await box.sh('poolbar backup -r tank/top vault/copy; poolbar backup -r tank/top ./top.zfs');
  const original = await describeTree(box, 'tank/top');
  expect(await box.sh('zfs get -Hro value -t filesystem mounted,reservation vault/copy | sort -u | xargs')).toBe(
    'no none',
  );
  await box.sh('zpool export tank');

  for (const [copy, top] of [
    ['vault/copy', 'vault/one'],
    ['./top.zfs', 'vault/two'],
  ]) {
    await test.step(copy, async () => {
      expect(await box.sh(`poolbar recover ${copy} ${top}`)).toMatch(/safe.*locked/);
      await unlock(box, top);
      expect(await describeTree(box, top)).toBe(original);
      expect(await box.sh(`zfs get -Ho value origin ${top}/a-clone`)).toBe(`${top}/child@first`);
      expect(await box.refusal(`echo new > $MNT/${top}/child/new; poolbar recover ${copy} ${top}`)).toContain('exists');
    });
  }
});

test('a dataset that is a clone of its own child comes back as that', async ({ box }) => {
  await box.sh(POOLS);
  await inGuest(
    box,
    'zfs create tank/top; echo old > $MNT/tank/top/f; zfs snapshot tank/top@first; zfs clone tank/top@first tank/top/heir',
  );
  await box.sh(`poolbar backup -r tank/top vault/copy; zfs promote tank/top/heir
    poolbar backup -r tank/top vault/copy; poolbar backup -r tank/top ./top.zfs
    poolbar recover vault/copy vault/one; poolbar recover ./top.zfs vault/two`);
  expect(await box.sh('zfs get -Ho value origin vault/one vault/two | xargs')).toBe(
    'vault/one/heir@first vault/two/heir@first',
  );
  expect(await box.sh('cat $MNT/vault/{one,two}/{,heir/}f | xargs')).toBe('old old old old');
});

test('verify finds a damaged copy, and a damaged source stops only its own dataset', async ({ box }) => {
  // Overwrites a byte of a marked file where it lies in a pool's image.
  const damage = (image, mark) =>
    box.sh(`zpool sync
      for at in $(grep -abo ${mark} ${image} | cut -d: -f1); do printf x | dd of=${image} bs=1 seek=$at conv=notrunc; done`);
  const marked = (mark, file) => `{ echo ${mark}; head -c 300K /dev/urandom; } > $MNT/tank/bad/${file}`;

  await box.sh(`${POOLS}; zfs set compression=off tank vault; zfs create tank/bad; zfs create tank/good
    ${marked('FIRST-MARK', 'f')}
    poolbar backup add -r tank vault/copy --name job --when manual; poolbar backup run job`);

  await test.step('the copy', async () => {
    expect(JSON.parse(await box.sh('poolbar verify job --json'))).toMatchObject({ ok: true, datasets: 3 });
    await damage('b', 'FIRST-MARK');
    expect(await box.refusal('poolbar verify job')).toMatch(
      /vault\/copy\/bad@backup-\S+ has a damaged block.*, in f\./,
    );
    expect((await box.status()).attention).toMatchObject([{ kind: 'backup', name: 'job' }]);
  });

  await test.step('the source', async () => {
    await box.sh(`${marked('SECOND-MARK', 'g')}; echo later > $MNT/tank/good/f`);
    await damage('a', 'SECOND-MARK');
    // ZFS still has the good block in memory.
    await box.sh('zpool export tank; zpool import -d $PWD/a tank');
    await box.refusal('poolbar backup run job');
    expect(await box.refusal('poolbar backup run job')).toMatch(/tank\/bad@backup-\S+ has a damaged block/);
    expect(Number(await box.sh('zfs list -Ht snapshot tank/bad | wc -l'))).toBeLessThanOrEqual(1);
    expect(await box.refusal('poolbar recover job vault/back')).toContain('vault/back/bad did not come back');
    expect(await box.sh('cat $MNT/vault/back/good/f')).toBe('later');
  });
});
