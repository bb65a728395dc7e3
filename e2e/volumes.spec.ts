import { expect, test } from './support/fixtures';
import { makeForeign } from './support/foreign';
import { interrupt, stagedIn } from './support/interruptions';

test('a pool is found behind an MBR, in a GPT that was cut short, and as a plain file on a disk', async ({
  box,
  loop,
}) => {
  await makeForeign(
    box,
    'nas',
    '-m legacy',
    'zfs create nas/home; mkdir /native/m; mount -t zfs nas/home /native/m; echo rescued > /native/m/f; umount /native/m',
  );
  const image = (name, table, size) =>
    box.sh(
      `truncate -s 92M ${name}; printf '${table}' | sfdisk -q ${name}; dd if=nas.img of=${name} bs=1M seek=9 conv=notrunc,sparse status=none; truncate -s ${size} ${name}`,
    );
  const rescue = (...places) =>
    box.sh(
      `zpool import -o readonly=on ${places.map((place) => `-d ${place}`).join(' ')} nas; cat $MNT/nas-home/f; zpool export nas`,
    );
  await image('mbr', 'label: dos\\n1M,4M,c\\n8M,,5\\n9M,80M,bf\\n', '92M');
  await image('gpt', 'label: gpt\\n1M,8M,S\\n9M,80M,L\\n', '89M');
  await box.sh('cp gpt short; truncate -s 50M short');
  const before = await box.sh('cksum mbr gpt short nas.img');

  expect([await rescue('mbr'), await rescue('gpt'), await rescue(await loop.attach(`${box.work}/nas.img`))]).toEqual(
    Array(3).fill('rescued'),
  );
  expect(await box.refusal('zpool import -d short nas')).toContain('ends inside the pool nas');
  expect(await box.sh('cksum mbr gpt short nas.img')).toBe(before);
});

test('a new dataset says which files it hides', async ({ box }) => {
  const create = 'mkdir -p $MNT/tank/$1; [ $1 = Empty ] || touch $MNT/tank/$1/f; zfs create tank/$1 2>&1';
  await box.sh('zpool create tank "$1"', box.file('a'));
  expect(await box.sh(create, 'Pictures')).toContain(`hides the files that were in ${box.mnt}/tank/Pictures`);
  expect(await box.sh(create, 'Empty')).toBe('');
});

test('an image goes into a volume and out again, and its partitions open unchanged', async ({ box }) => {
  await box.sh(
    `zpool create tank "$1"; mkdir tree view; echo inside > tree/f; chmod 600 tree/f
     truncate -s 40M vm.raw; printf 'label: gpt\\n1M,16M\\n17M,16M\\n' | sfdisk -q vm.raw; echo odd-end >> vm.raw
     mkfs.ext4 -q -E offset=1048576 -d tree vm.raw 16M; poolbar volume import vm.raw tank/vm; zfs snapshot tank/vm@one`,
    box.file('a'),
  );

  await test.step('mount', async () => {
    expect(await box.sh('poolbar mount tank/vm view 2>&1')).toContain('Partition 2 of tank/vm holds no file system');
    expect(await box.sh('ls view; cat view/part1/f')).toBe('part1\ninside');
    expect(await box.refusal('touch view/part1/new')).toContain('Read-only');
    expect(await box.sh('poolbar unmount view; ls $MNT; zpool sync; zfs get -Hpo value written tank/vm')).toBe(
      'tank\n0',
    );
  });

  await test.step('export', async () => {
    await box.sh(
      'poolbar volume export tank/vm now.raw; poolbar volume export tank/vm@one then.raw; cmp vm.raw now.raw; cmp vm.raw then.raw',
    );
    expect(Number(await box.sh('du -k then.raw | cut -f1'))).toBeLessThan(1024);
    expect(await box.refusal('poolbar volume export tank/vm vm.raw')).toContain('already exists');
  });

  await test.step('an import that loses its service leaves no volume, and works the next time', async () => {
    const command = 'poolbar volume import vm.raw tank/again';
    await interrupt(
      box,
      () => box.attempt(command),
      { program: 'write-extents', when: 'amid input', bytes: 30_000 },
      'service',
    );
    expect(await box.refusal('zfs list tank/again')).toContain('does not exist');
    await box.sh(`${command}; poolbar volume export tank/again again.raw; cmp vm.raw again.raw`);
    expect(await stagedIn(box)).toEqual([]);
  });

  await test.step('a snapshot stays mounted until its pool goes', async () => {
    expect(await box.sh('poolbar mount tank/vm@one 2>/dev/null; cat $MNT/tank-vm-one/part1/f')).toBe(
      `${box.mnt}/tank-vm-one\ninside`,
    );
    expect(await box.sh('zpool export tank; ls $MNT')).toBe('');
  });
});

test('an attached volume is a disk for QEMU, and can’t be rolled back under a program', async ({ box }) => {
  const disk = await box.sh(
    'zpool create tank "$1"; zfs create -sV 32M tank/vm; poolbar volume attach tank/vm',
    box.file('a'),
  );
  const io = (command) => box.sh('qemu-io -f raw -c "$2" "$1"', disk, command);
  await io('write -P 1 0 1M');
  await box.sh('zfs snapshot tank/vm@one');
  await io('write -P 2 0 1M');
  expect(await box.refusal('exec 3< "$1"; zfs rollback tank/vm@one 3<&-; :', disk)).toMatch(/in use by bash/);
  await io('read -P 2 0 1M');
  await box.sh('zfs rollback tank/vm@one');
  await io('read -P 1 0 1M');
});
