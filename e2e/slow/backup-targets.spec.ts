import { expect, test } from '../support/fixtures';
import { startSshd } from '../support/sshd';
import { inGuest } from '../support/trees';

const POOLS = 'truncate -s 128M a b; zpool create tank a; zpool create vault b';
const encrypted = (passphrase, dataset) =>
  `echo ${passphrase} | zfs create -o encryption=on -o keyformat=passphrase -o pbkdf2iters=100000 ${dataset}`;
const inheritKey = (copy) => `echo source-phrase | zfs load-key ${copy}; zfs change-key -i ${copy}`;
const readBack = (box, copy, top) =>
  box.sh(`poolbar recover ${copy} ${top} >&2; echo source-phrase | zfs mount -l ${top}; cat $MNT/${top}/f`);

test('a copy that was given the target’s key still opens with its source’s', async ({ box }) => {
  await box.sh(POOLS);
  await inGuest(box, `${encrypted('source-phrase', 'tank/e')}; ${encrypted('target-phrase', 'vault/safe')}`);
  await box.sh('poolbar backup add tank/e vault/safe/e --name job --when manual; poolbar backup run job');

  await test.step('a run gives it its own back', async () => {
    await inGuest(box, `${inheritKey('vault/safe/e')}; echo one > $MNT/tank/e/f`);
    expect(await box.sh('poolbar verify job')).toContain('another passphrase');
    expect(await box.sh('poolbar backup run job')).toContain('another key');
    expect(await readBack(box, 'job', 'tank/one')).toBe('one');
  });

  await test.step('verify finds one that is locked out already, and a recovery mends it', async () => {
    await inGuest(
      box,
      `${inheritKey('vault/safe/e')}; base=$(zfs list -Ht snapshot -o name tank/e | tail -n 1)
      zfs snapshot tank/e@raw; zfs send -wi $base tank/e@raw | zfs receive -u vault/safe/e`,
    );
    expect(await box.refusal('poolbar verify job')).toContain('does not belong with that of vault/safe');
    expect(await readBack(box, 'job', 'tank/two')).toBe('one');
    await box.sh('poolbar verify job');
  });

  await test.step('the target’s own snapshot is named as what stands in the way', async () => {
    expect(await box.refusal('zfs snapshot vault/safe/e@nightly; poolbar backup run job')).toMatch(
      /can’t receive encrypted data after one.*snapshot schedule/,
    );
  });

  await test.step('a copy that another tool sent decrypted is kept, beside a new one', async () => {
    await inGuest(box, 'zfs send tank/e@raw | zfs receive -u vault/theirs');
    expect(await box.refusal('poolbar backup tank/e vault/theirs')).toContain('sent decrypted');
    await box.sh('poolbar backup --force tank/e vault/theirs; zfs list -Ho name | grep theirs-aside-');
    expect(await readBack(box, 'vault/theirs', 'tank/three')).toBe('one');
  });
});

test('a yes covers neither later writes nor another snapshot of the same name', async ({ box }) => {
  // Runs `meanwhile` between the question and the yes, and answers a second question with no.
  const agreeAfter = (meanwhile) =>
    box.attempt(
      `rm -f said; touch said; asked() { until [ "$(grep -c 'Type yes' said)" -ge $1 ] || grep -q 'Backed up' said; do sleep 0.1; done; }
      { asked 1; ${meanwhile}; echo yes; asked 2; echo no; } | script -qefc 'poolbar backup tank/d vault' said`,
    );
  await box.sh(`${POOLS}; zfs create tank/d; poolbar backup tank/d vault
    zfs set readonly=off vault/d; zfs mount vault/d; echo shown > $MNT/vault/d/f`);
  await agreeAfter('head -c 200K /dev/urandom > $MNT/vault/d/unseen');
  await box.sh('test -s $MNT/vault/d/unseen; zfs snapshot vault/d@s');
  await agreeAfter('zfs destroy vault/d@s; zfs snapshot vault/d@s');
  await box.sh('zfs list vault/d@s');
  expect((await agreeAfter(':')).stdout).toContain('Backed up');
  await box.refusal('test -e $MNT/vault/d/unseen');
});

test('old pools, limits and long names', async ({ box }) => {
  await box.sh(`${POOLS}; truncate -s 128M c; zpool create -o version=28 old c`);

  await test.step('a target without zstd or large blocks, and a source without bookmarks', async () => {
    await inGuest(
      box,
      `zfs create -o compression=zstd -o recordsize=1M -o filesystem_limit=5 -o snapshot_limit=50 tank/d
      seq 400000 > $MNT/tank/d/f; zfs create old/own; ${encrypted('source-phrase', 'tank/e')}`,
    );
    await box.sh(`poolbar backup tank/d old; poolbar backup old/own vault
      echo more | tee -a $MNT/tank/d/f > $MNT/old/own/f; poolbar backup tank/d old; poolbar backup old/own vault
      poolbar recover old/d vault/back; poolbar recover vault/own vault/own-back
      cmp $MNT/tank/d/f $MNT/vault/back/f; cmp $MNT/old/own/f $MNT/vault/own-back/f`);
    expect(await box.sh('zfs get -Ho value filesystem_limit,snapshot_limit vault/back | xargs')).toBe('5 50');
  });

  await test.step('what it can’t take gets advice that works', async () => {
    const [, advice] = /The pool old lacks a feature.*run "(.*)"/.exec(await box.refusal('poolbar backup tank/e old'));
    await box.sh(`${advice}; poolbar backup tank/e old`);
  });

  await test.step('a name with room for a snapshot, but for no bookmark or staged name', async () => {
    const long = 'n'.repeat(211);
    await box.sh(`zfs create -p tank/t/${long}; echo x > $MNT/tank/t/${long}/f
      poolbar backup -r tank/t vault; poolbar backup -r tank/t vault; poolbar recover vault/t tank/u; test -s $MNT/tank/u/${long}/f`);
    expect(await box.refusal('poolbar backup -r tank/t vault/abc')).toContain('would be 2 letters too long');
    expect(await box.refusal('poolbar recover vault/t tank/long')).toContain('would be 2 letters too long');
    expect(await box.refusal(`zfs create tank/t/${long}nnn; poolbar backup -r tank/t vault`)).toMatch(
      /2 letters too long.*shorter/,
    );
  });

  await test.step('a job that can’t work is refused with advice that does', async () => {
    const [, advice] = /run: (.*)/.exec(await box.refusal('poolbar backup add tank/d ./d.zfs'));
    await box.sh(`${advice}; test -s d.zfs`);
    expect(await box.refusal('poolbar backup add tank tank/inside')).toContain('lie within each other');
  });
});

test('a delegated user on another machine gets advice that works', async ({ box, newInstall }) => {
  const far = newInstall();
  await far.sh('zpool create remote "$1"; poolbar exec -- chmod 666 /dev/zfs', far.file('a'));
  await box.sh(`${POOLS}; zfs create -p tank/t/child; echo one > $MNT/tank/t/child/f`);
  await startSshd(box, far);
  // Over SSH, zfs is the guest's own, run by a user who is not root.
  await far.sh(`printf '#!/bin/sh\\nexec poolbar exec -- setpriv --reuid 1234 /usr/sbin/zfs "$@"\\n' > ../bin/zfs`);
  const asRoot = (script) => far.sh('poolbar exec -- sh -ec "$1"', script);
  const trust = await far.sh('ssh-keygen -lf host-key | cut -d" " -f2');
  const backup = 'poolbar backup -r tank/t nas:remote/laptops/mine/t';

  const [, permissions] = /run: zfs allow \S+ (.*)/.exec(await box.refusal(`${backup} --trust "$1"`, trust));
  await asRoot(`zfs allow -u 1234 ${permissions}`);
  await box.sh(`${backup}; zfs rename tank/t/child tank/t/renamed; echo two > $MNT/tank/t/renamed/f`);
  await asRoot('zfs snapshot -r remote@nightly');
  expect(
    await box.sh(
      `${backup} >&2; poolbar recover nas:remote/laptops/mine/t vault/back >&2; cat $MNT/vault/back/renamed/f`,
    ),
  ).toBe('two');
  await asRoot('zfs list remote/laptops/mine/t/renamed@nightly');

  await test.step('a copy there with a foreign key is not written to', async () => {
    await asRoot(encrypted('target-phrase', 'remote/safe'));
    await box.sh(
      `${encrypted('source-phrase', 'tank/e')}; echo one > $MNT/tank/e/f; poolbar backup tank/e nas:remote/safe/e`,
    );
    await asRoot(inheritKey('remote/safe/e'));
    expect(await box.refusal('poolbar backup tank/e nas:remote/safe/e')).toContain('no longer has its source’s key');
    await box.sh('poolbar backup --force tank/e nas:remote/safe/e');
    expect(await readBack(box, 'nas:remote/safe/e', 'vault/secret')).toBe('one');
  });
});
