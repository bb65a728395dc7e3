import { markedFile, spoil, spoilPool } from '../support/damage';
import { expect, test } from '../support/fixtures';
import { inGuest } from '../support/trees';

const POOLS =
  'truncate -s 64M a; truncate -s 128M b; zpool create -O compression=off tank a; zpool create -O compression=off vault b';
const datasetsIn = (box, pool) => box.sh(`zfs list -Hro name ${pool} | xargs`);

test('a full pool sends the snapshots that it has, and a full target is named', async ({ box }) => {
  await box.sh(`${POOLS}; zfs create tank/d; echo first > $MNT/tank/d/f; poolbar backup tank/d vault`);
  await inGuest(
    box,
    `head -c 3M /dev/urandom > $MNT/tank/d/g; echo precious > $MNT/tank/d/f; zfs snapshot tank/d@one
    for round in 1 2 3; do cat /dev/urandom >> $MNT/tank/filler || zpool sync; done`,
  );
  for (const [target, copy] of [
    ['vault', 'vault/d'],
    ['./d.zfs', './d.zfs'],
  ]) {
    expect(await box.refusal(`poolbar backup tank/d ${target}`)).toMatch(/beyond its snapshot @one.*in the pool tank/);
    expect(
      await box.sh(`poolbar recover ${copy} vault/back >&2; cat $MNT/vault/back/f; zfs destroy -r vault/back`),
    ).toBe('precious');
  }

  await test.step('a recovery that does not fit leaves nothing, and works once it does', async () => {
    await box.sh('zfs create -o quota=1M vault/small');
    expect(await box.refusal('poolbar recover vault/d vault/small/back')).toContain('free space in the pool vault');
    expect(await datasetsIn(box, 'vault/small')).toBe('vault/small');
    await box.sh('zfs set quota=none vault/small; poolbar recover vault/d vault/small/back');
  });
});

test('damage in old snapshots costs only those', async ({ box }) => {
  await box.sh(POOLS);
  await inGuest(
    box,
    `zfs create -p tank/t/d; zfs snapshot tank/t/d@sound; ${markedFile('ROTTEN', '$MNT/tank/t/d/old')}
    zfs snapshot tank/t/d@bad1; zfs snapshot tank/t/d@bad2; rm $MNT/tank/t/d/old; zfs snapshot tank/t/d@later
    echo today > $MNT/tank/t/d/f; zfs create tank/t/gone; ${markedFile('ROTTEN', '$MNT/tank/t/gone/f')}`,
  );
  await spoilPool(box, 'tank', 'a', 'ROTTEN');

  const said = await box.refusal('poolbar backup -r tank/t vault');
  expect(said).toMatch(/lacks tank\/t\/d@bad1.*tank\/t\/d@bad2.* in old\./s);
  expect(said).toContain('tank/t/gone was not backed up');
  expect(await box.sh('zfs list -Ht snapshot -o name vault/t/d | sed "s/.*@//; s/-.*//" | xargs')).toBe(
    'sound later backup',
  );
  expect(await box.refusal('poolbar backup -r tank/t ./t.zfs')).toMatch(/lacks the earlier snapshots of tank\/t\/d/);
  await box.refusal('poolbar recover vault/t vault/one');
  expect(await box.refusal('poolbar recover ./t.zfs vault/two')).toContain('tank/t/gone is missing');
  expect(await box.sh('cat $MNT/vault/{one,two}/d/f | xargs')).toBe('today today');
  await box.sh('zfs destroy -r tank/t/gone; poolbar backup -r tank/t vault');
});

test('one damaged part of a file costs only its dataset', async ({ box }) => {
  await box.sh(POOLS);
  await inGuest(
    box,
    `zfs create tank/t; ${markedFile('MARK-TOP', '$MNT/tank/t/f')}
    for name in a a/inner b; do zfs create -o my:note=$name tank/t/$name; ${markedFile('MARK-$name.', '$MNT/tank/t/$name/f')}; done
    zfs snapshot tank/t/b@gold; zfs clone tank/t/b@gold tank/t/clone`,
  );
  await box.sh(`poolbar backup -r tank/t ./plain.zfs; zfs snapshot tank@s; zfs clone tank@s tank/t/outsider
    poolbar backup -r tank/t ./archive.zfs`);
  const recover = async (file, mark) => {
    await box.sh(`cp ${file} spoiled.zfs`);
    await spoil(box, 'spoiled.zfs', mark);
    const said = await box.refusal('poolbar recover ./spoiled.zfs vault/back');
    const found =
      await box.sh(`cd $MNT/vault/back; for f in $(find . -name f | sort); do cmp $f $MNT/tank/t/$f; echo $f; done
      zfs get -Ho value my:note vault/back/b; zfs get -Ho value origin vault/back/clone; cd /; zfs destroy -R vault/back`);
    expect(await datasetsIn(box, 'vault')).toBe('vault');
    return [said, found.replaceAll('\n', ' ')];
  };

  for (const file of ['plain.zfs', 'archive.zfs']) {
    expect(await recover(file, 'MARK-a.')).toEqual([
      expect.stringContaining('vault/back/a did not come back'),
      './a/inner/f ./b/f ./clone/f ./f b vault/back/b@gold',
    ]);
  }
  expect(await recover('plain.zfs', 'MARK-TOP')).toEqual([
    expect.stringContaining('vault/back did not come back'),
    './a/f ./a/inner/f ./b/f ./clone/f b vault/back/b@gold',
  ]);
  expect(await recover('archive.zfs', '"members"')).toEqual([
    expect.stringContaining('list of datasets can’t be read'),
    './a/f ./a/inner/f ./b/f ./clone/f ./f - vault/back/b@gold',
  ]);

  await test.step('what is no stream file is named', async () => {
    await box.sh('mkdir folder; mkfifo pipe; seq 1000 > text; mkdir $MNT/vault/mine; touch $MNT/vault/mine/f');
    expect(await box.refusal('poolbar recover ./folder vault/back')).toContain('is a folder');
    expect(await box.refusal('poolbar recover ./pipe vault/back')).toContain('is a pipe');
    expect(await box.refusal('poolbar recover ./text vault/back')).toContain('no whole stream file');
    expect(await box.refusal('poolbar recover ./plain.zfs vault/mine')).toContain('would hide 1 item');
    expect(await datasetsIn(box, 'vault')).toBe('vault');
  });
});

test('a damaged copy is healed in place, or else set aside and copied again', async ({ box }) => {
  const attention = async () => (await box.status()).attention ?? [];
  await box.sh(`${POOLS}; zfs create -p tank/t/child; ${markedFile('FIRST', '$MNT/tank/t/first')}
    poolbar backup add -r tank/t vault --name job --when manual; poolbar backup run job`);

  await test.step('a check while the disk is away is no failed check', async () => {
    await box.sh('zpool export vault; mkdir -p far/away; mv b far/away');
    const { status, stdout } = await box.attempt('poolbar verify job --json');
    expect([status, JSON.parse(stdout)]).toMatchObject([1, { ok: false, reachable: false }]);
    expect(await attention()).toEqual([]);
    await box.sh('mv far/away/b .');
  });

  await test.step('healed', async () => {
    await spoil(box, 'b', 'FIRST');
    expect(await box.refusal('poolbar verify job')).toContain(', in first.');
    expect(await box.sh('poolbar backup run job')).toContain('--afresh');
    expect(await box.sh('poolbar backup run job --afresh')).not.toContain('aside');
    expect(await attention()).toEqual([]);
    await box.sh('poolbar recover job tank/healed; cmp $MNT/tank/{t,healed}/first');
  });

  await test.step('copied again, since the source has lost the snapshot to heal from', async () => {
    await box.sh(`${markedFile('SECOND', '$MNT/tank/t/second')}; zfs snapshot tank/t@mine; poolbar backup run job
      zfs destroy "$(zfs list -Ht snapshot -o name tank/t | grep @backup-)"`);
    await spoil(box, 'b', 'SECOND');
    expect(await box.sh('poolbar backup run job --afresh')).toContain('vault/t-aside-');
    await box.sh('poolbar backup run job; poolbar recover job tank/again; cmp $MNT/tank/{t,again}/second');
    expect([await attention(), await datasetsIn(box, 'tank/again')]).toEqual([[], 'tank/again tank/again/child']);
  });
});
