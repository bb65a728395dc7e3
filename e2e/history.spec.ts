import { expect, test } from './support/fixtures';
import { sudo } from './support/install';
import { avoidQuarterHour } from './support/quarter-hour';

const labels = (versions) => versions.map(({ snapshot }) => snapshot);
const history = async (box, path) => JSON.parse(await box.sh('poolbar history "$1" --json', path));

test('history lists distinct versions, of deleted files too, and across datasets', async ({ box }) => {
  await box.sh(
    `zpool create tank "$1"; cd $MNT/tank; mkdir docs; snap() { zfs snapshot -r tank@$1; }
     snap empty; echo one > docs/f; echo brief > docs/short-lived; snap a; rm docs/short-lived; touch docs/f; snap b
     echo two > docs/f; snap c; rm -r docs; zfs create tank/docs; echo three > docs/f; snap d; rm docs/f; snap e`,
    box.file('a'),
  );
  const versions = await history(box, `${box.mnt}/tank/docs/f`);
  expect(labels(versions)).toEqual(['tank/docs@d', 'tank@c', 'tank@b']);
  expect(versions[0]).toEqual({
    snapshot: 'tank/docs@d',
    size: 6,
    modified: expect.stringMatching(/^20.*Z$/),
    path: `${box.mnt}/tank/docs/.zfs/snapshot/d/f`,
  });
  expect(
    await box.sh('poolbar exec -- grep -c @ /proc/mounts || :; cat "$@"', ...versions.map(({ path }) => path)),
  ).toBe('0\nthree\ntwo\none');
  expect(labels(await history(box, `${box.mnt}/tank/docs/short-lived`))).toEqual(['tank@a']);
  expect(await box.sh('cd $MNT/tank/docs; poolbar restore f --from c >/dev/null; cat f')).toBe('two');
  const underWriter = 'cd $MNT/tank/docs; exec 7>> f; poolbar restore f --from d 7>&-';
  expect(await box.refusal(`${underWriter} || exit`)).toMatch(/bash \(\d+\) has .*docs\/f open for writing/);
  expect(await box.sh(`cat $MNT/tank/docs/f; ${underWriter} --force >&2; cat f`)).toBe('two\nthree');
  expect(await box.refusal('poolbar history /etc/hostname')).toContain('not in a mounted pool');
});

test('several readers open one snapshot at the same moment', async ({ box }) => {
  const reads = await box.sh(
    `zpool create tank "$1"; echo x > $MNT/tank/f; zfs snapshot tank@s
     poolbar exec -- sh -c 'for reader in 1 2 3; do for n in $(seq 40); do snapshot run tank@s "" cat f; done & done; wait' | wc -l`,
    box.file('a'),
  );
  expect(reads).toBe('120');
});

test('the first look into .zfs/snapshot finds the files while others read that snapshot', async ({ box }) => {
  const looks = await box.sh(
    `zpool create tank "$1"; echo x > $MNT/tank/f; poolbar exec -- sh -c "$2" sh $MNT/tank 2>&1`,
    box.file('a'),
    `for n in $(seq 20); do
       zfs snapshot "tank@s $n"
       for reader in 1 2; do for again in 1 2 3 4 5; do snapshot run "tank@s $n" "" true; done & done
       cat "$1/.zfs/snapshot/s $n/f" & cat "$1/.zfs/snapshot/s $n/f"; wait
     done`,
  );
  expect(looks.split('\n')).toEqual(Array(40).fill('x'));
});

test('a restore out of the pool succeeds when the host has unpacked before the guest is done', async ({ box }) => {
  await box.sh('zpool create tank "$1"; echo x > $MNT/tank/f; zfs snapshot tank@s', box.file('a'));
  await box.shadowInGuest('tar', '/usr/bin/tar "$@" && sleep 1');
  expect(await box.sh('poolbar restore $MNT/tank/f --from s --to copy >&2; cat copy')).toBe('x');
});

test('a restore to a full host disk names the cause and leaves nothing', async ({ box }) => {
  await box.sh('zpool create tank "$1"; head -c 8M /dev/urandom > $MNT/tank/f; zfs snapshot tank@s', box.file('a'));
  await box.sh(`mkdir small; ${sudo} mount -t tmpfs -o size=1M,uid=$UID small small`);
  try {
    expect(await box.refusal('poolbar restore $MNT/tank/f --from s --to small')).toMatch(/No space|Wrote only/);
    expect(await box.sh('ls -A small')).toBe('');
  } finally {
    await box.sh(`${sudo} umount small`);
  }
});

test('restore keeps bytes, names, modes, times and links, and can be undone', async ({ box }) => {
  const describe = `describe() { (cd "$1"; find . -printf '%P %y %m %Ts %l\\n' | sort; find . -type f -exec cksum {} + | sort); }`;
  const original = await box.sh(
    `${describe}; zpool create tank "$1"; mkdir "$MNT/tank/it's 😀"; cd "$MNT/tank/it's 😀"
     echo nfc > $'\\xc3\\xa9'; echo nfd > $'e\\xcc\\x81'; echo latin > $'\\xe9'; head -c 3M /dev/urandom > -big; ln -s /etc/passwd link
     chmod 640 ./-big; touch -d 2001-02-03 ./-big .; zfs snapshot tank@s; describe .; echo newer > ./-big; rm link; touch extra`,
    box.file('a'),
  );

  await test.step('restore outside, beside and in place', async () => {
    for (const to of ['--to outside', '--to $MNT/tank/new/beside', '']) {
      const restored = await box.sh(
        `${describe}; poolbar restore "$MNT/tank/it's 😀" --from tank@s ${to} >&2; describe ${to.slice(5) || `"$MNT/tank/it's 😀"`}`,
      );
      expect(restored, to).toBe(original);
    }
  });

  await test.step('undo it', async () => {
    const undo = await box.sh('zfs list -Ht snapshot -o name | grep before-restore');
    expect(await box.sh(`cd $MNT/tank/it*; poolbar restore ./-big --from "$1" >&2; cat ./-big`, undo)).toBe('newer');
    expect(await box.refusal(`touch taken; poolbar restore $MNT/tank/it*/-big --from s --to taken`)).toContain(
      'could not be undone',
    );
  });

  await test.step('a Mac’s attributes come along', async () => {
    const withMacAttributes =
      'cd $MNT/tank; echo tags > ._doc; touch doc; zfs snapshot tank@mac; poolbar restore doc --from mac --to copy >&2';
    expect(await box.sh(`${withMacAttributes}; cat ._copy`)).toBe('tags');
  });

  await test.step('what can’t be restored is refused', async () => {
    expect(await box.refusal('poolbar restore $MNT/tank/never --from s')).toContain('No snapshot called s holds');
  });

  await test.step('a restore that runs out of room changes nothing', async () => {
    await box.sh(
      'zfs create -o quota=1M tank/small; echo present > $MNT/tank/small/f; zpool sync; cp "$MNT"/tank/.zfs/snapshot/s/it*/-big big; zpool create other "$1"; cat big big big big > $MNT/other/big; zfs snapshot other@s',
      box.file('b'),
    );
    expect(await box.refusal('poolbar restore $MNT/other/big --from s --to $MNT/tank/small/f')).toMatch(
      /is as it was.*quota/,
    );
    expect(await box.sh('ls -A $MNT/tank/small; cat $MNT/tank/small/f')).toBe('f\npresent');
  });
});

test('a schedule takes what is due once, and removes only its own', async ({ box }) => {
  await avoidQuarterHour(30);
  await box.sh(
    `zpool create tank "$1"; zfs create tank/child; zfs snapshot tank@mine
     poolbar exec -- sh -c 'now=$(date +%s); for hour in 1 2 3 4 5; do
       date -s "@$((now - (9 - hour) * 3600))"; zfs snapshot -o poolbar:periods=hourly tank@auto-2020-01-01-0$hour"0000Z"; done; date -s "@$((now + 1))"'
     zfs hold keep tank@auto-2020-01-01-010000Z; zfs clone tank@auto-2020-01-01-020000Z tank/clone
     poolbar schedule set tank --hourly 2 --daily 1 --recursive --scrub weekly; poolbar schedule run`,
    box.file('a'),
  );
  const snapshots = () =>
    box.sh('zfs list -Ht snapshot -o name | sed "s/auto-2020-01-01-//; s/auto-.*/new/" | sort -u | xargs');
  expect(await snapshots()).toBe(
    'tank/child@new tank/clone@new tank@010000Z tank@020000Z tank@050000Z tank@mine tank@new',
  );
  expect(await box.sh('poolbar schedule run; zpool history tank | grep -c "zpool scrub"')).toBe('1');
  expect(JSON.parse(await box.sh('poolbar schedule set tank --daily 3; poolbar schedule list --json'))).toMatchObject([
    { dataset: 'tank', keep: { hourly: 2, daily: 3, weekly: 0 }, recursive: true, scrub: 'weekly' },
  ]);
  expect(await box.refusal('poolbar schedule set tank --daily few')).toContain('whole number');
  expect(await box.sh('poolbar schedule remove tank; poolbar schedule list --json')).toBe('[]');
});

test('a full pool loses its oldest automatic snapshots, as few as it takes', async ({ box }) => {
  await avoidQuarterHour(30);
  const output = await box.sh(
    `zpool create tank "$1"
     poolbar exec -- sh -c 'for n in 1 2 3; do head -c 25M /dev/urandom > $0/f; zfs snapshot -o poolbar:periods=daily tank@auto-2020-01-0$n-000000Z; done' $MNT/tank
     poolbar schedule set tank --daily 9 --thin-above 55; poolbar schedule run; zfs list -Ht snapshot -o name`,
    box.file('a'),
  );
  expect(output).toMatch(/1 oldest automatic snapshot went early.*\ntank@auto-2020-01-02.*\ntank@auto-2020-01-03.*Z$/);
});
