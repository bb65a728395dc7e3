import { expect, test } from '../support/fixtures';
import { startSshd, trustSshd } from '../support/sshd';
import { inGuest, jobsOf } from '../support/trees';

const CUT = 'if [ "$1" = receive ]; then head -c 3000000 | /usr/sbin/zfs "$@"; else exec /usr/sbin/zfs "$@"; fi';

test('a pull says when the NAS’s snapshots stop, takes its own where it may, resumes and asks', async ({
  box,
  newInstall,
}) => {
  const far = newInstall();
  await Promise.all([
    far.sh('zpool create tank "$1"', far.file('a')),
    box.sh('zpool create vault "$1"', box.file('b')),
  ]);
  await inGuest(
    far,
    `zfs create tank/media; echo one > $MNT/tank/media/f; zfs allow -u 1234 send tank/media; chmod 666 /dev/zfs; now=$(date +%s)
    busybox date -s @$((now - 20 * 86400)); zfs snapshot tank/media@old; busybox date -s @$now`,
  );
  await startSshd(box, far);
  await trustSshd(box, far);
  await far.sh(`printf '#!/bin/sh\\nexec poolbar exec -- setpriv --reuid 1234 /usr/sbin/zfs "$@"\\n' > ../bin/zfs`);
  const asRoot = (script) => far.sh('poolbar exec -- env MNT=$MNT sh -ec "$1"', script);
  const run = 'poolbar backup run nas';
  await box.sh('poolbar backup add nas:tank/media vault --name nas --when manual');
  expect(await box.sh(`${run} --dry-run`)).toContain('vault/media');
  expect(await box.sh(run)).toContain('have stopped coming');

  await test.step('changes that are in no snapshot fail the job, with advice that works', async () => {
    await asRoot('head -c 6M /dev/urandom > $MNT/tank/media/f; zpool sync');
    await box.refusal(run);
    const [, permissions] = /in no backup.*run: zfs allow \S+ (.*)/.exec((await jobsOf(box))[0].lastError);
    await asRoot(`zfs allow -u 1234 ${permissions}`);
  });

  await test.step('a transfer that is cut off resumes', async () => {
    await box.shadowInGuest('zfs', CUT);
    await box.refusal(run);
    await box.sh('poolbar exec -- rm /.poolbar/bin/zfs');
    expect(await box.sh('zfs get -Ho value receive_resume_token vault/media')).not.toBe('-');
    await box.sh(`${run}; poolbar recover nas ./back; cmp back/f "$1"`, `${far.mnt}/tank/media/f`);
  });

  await test.step('changes to the copy are not lost unasked', async () => {
    await box.sh('zfs set readonly=off vault/media; zfs mount vault/media; echo mine > $MNT/vault/media/g');
    expect(await box.refusal(run)).toContain('--force');
    await box.sh(`${run} --force; poolbar verify nas`);
    expect(await asRoot('zfs list -Ho name -t snapshot tank/media')).toMatch(
      /^tank\/media@old\ntank\/media@backup-\S+$/,
    );
  });
});
