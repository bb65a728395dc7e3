import { expect, test } from './support/fixtures';
import { inGuest } from './support/trees';

const POOLS = 'truncate -s 256M a b; zpool create tank a; zpool create vault b';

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
