import { expect, test } from './support/fixtures';
import { startSshd, trustSshd } from './support/sshd';
import { inGuest } from './support/trees';

test('a NAS is pulled by a user who may only send, and can’t choose what arrives', async ({ box, newInstall }) => {
  const far = newInstall();
  await Promise.all([
    far.sh('zpool create tank "$1"', far.file('a')),
    box.sh('zpool create vault "$1"', box.file('b')),
  ]);
  await inGuest(
    far,
    `zfs create -o sharenfs=on tank/media; zfs create tank/media/films; echo one > $MNT/tank/media/films/f
    zfs snapshot -r tank/media@auto-2026-11-30_00-00; zfs snapshot -r tank/media@auto-2026-12-01_00-00
    zfs allow -u 1234 send tank/media; chmod 666 /dev/zfs`,
  );
  await startSshd(box, far);
  await trustSshd(box, far);
  // Over SSH, zfs is the guest's own, run by a user who is not root.
  const asUser = (before = ':') =>
    far.sh(
      `printf '#!/bin/bash\\n%s\\nexec poolbar exec -- setpriv --reuid 1234 /usr/sbin/zfs "$@"\\n' "$1" > ../bin/zfs`,
      before,
    );
  const asRoot = (script) => far.sh('poolbar exec -- env MNT=$MNT sh -ec "$1"', script);
  const snapshot = (day) =>
    asRoot(`echo ${day} > $MNT/tank/media/films/f; zfs snapshot -r tank/media@auto-2026-12-${day}_00-00`);
  const labelsHere = () => box.sh('zfs list -Ho name -t snapshot vault/media/films | cut -d@ -f2 | xargs');
  await asUser();
  await box.sh(
    'poolbar backup add nas:tank/media vault -r --name nas --when manual --keep-last 1; poolbar backup run nas',
  );

  await test.step('a stream that brings properties is refused', async () => {
    await snapshot('02');
    await asUser('[[ $1 != send || "$*" = *\\ -n* ]] || exec poolbar zfs send -p "${@:2}"');
    expect(await box.refusal('poolbar backup run nas')).toContain('sent something else');
    expect(await box.sh('zfs get -Hro value -t filesystem sharenfs,mounted vault/media | sort -u | xargs')).toBe(
      'no off',
    );
  });

  await test.step('the next run goes on, thins here, and leaves the NAS as it was', async () => {
    await asUser();
    await box.sh('poolbar backup run nas; poolbar verify nas');
    expect(await labelsHere()).toBe('auto-2026-12-02_00-00');
    expect(await asRoot('zfs list -Ho name -t snapshot,bookmark -r tank | wc -l')).toBe('6');
    expect(await box.sh('poolbar recover nas ./back >&2; cat back/films/f')).toBe('02');
  });
});
