import { writeFileSync } from 'node:fs';
import { formatEnvFile } from '../../electron/common/backups/env-file';
import { condaPackage } from '../support/conda';
import { plugInDrive } from '../support/drive';
import { expect, test } from '../support/fixtures';
import { MiB } from '../support/install';
import { addOffsiteJob, RESTIC, watchRestic } from '../support/restic';
import { S3_KEYS, startS3 } from '../support/s3';
import { inGuest, jobsOf } from '../support/trees';
import { asUser, copyCheckout } from '../support/as-user';

test.describe.configure({ mode: 'parallel' });
test.setTimeout(900_000);

const RUN = 'poolbar backup run off';
const POOL = 'truncate -s 1G a; zpool create tank a; zfs create tank/d';
const noise = (size, name) => `head -c ${size} /dev/urandom > $MNT/tank/d/${name}`;
const expectToRecover = (install) => install.sh('rm -rf back; poolbar recover off ./back; diff -r back $MNT/tank/d');
const RELEASES = { 'the system’s': () => '/usr/bin', 'the newest': () => `${condaPackage('restic=0.18')}/bin` };

for (const [release, folderOf] of Object.entries(RELEASES)) {
  const installFrom = (newInstall) => {
    const install = newInstall({ POOLBAR_STALL_SECONDS: '15' });
    install.env.PATH = `${install.bin}:${folderOf()}:${install.env.PATH}`;
    return install;
  };

  test(`with ${release} restic, each fault of an S3 store gets plain words, and the next run works`, async ({
    newInstall,
  }) => {
    const box = installFrom(newInstall);
    const { line, server } = await startS3(box);
    const giveKeys = (changes) => writeFileSync(`${box.work}/keys`, formatEnvFile({ ...S3_KEYS, ...changes }));
    const address = `restic://s3:${server}/bucket/laptop --env-file keys`;
    await box.sh(`${POOL}; ${noise('20M', 'first')}; ${noise('100K', 'small')}`);

    await test.step('refused keys and a wrong password', async () => {
      giveKeys({ AWS_SECRET_ACCESS_KEY: 'wrong-secret' });
      await expect(addOffsiteJob(box, 'tank/d', address)).rejects.toThrow('refused access. Check the keys');
      giveKeys({});
      await addOffsiteJob(box, 'tank/d', address);
      expect(await box.refusal(`mv pw right; echo wrong > pw; ${RUN}`)).toContain('The password does not open');
      await box.sh(`mv right pw; ${RUN}`);
    });

    await test.step('one file downloads about that file', async () => {
      const before = line.down;
      await box.sh('poolbar restore $MNT/tank/d/small --in off --to ./small; cmp small $MNT/tank/d/small');
      expect(line.down - before).toBeLessThan(MiB);
    });

    for (const [kind, words] of Object.entries({ stall: /stalled/, cut: /can’t be reached|stalled/ })) {
      await test.step(`the line has a ${kind}`, async () => {
        await box.sh(noise('4M', kind));
        line.failAfter(MiB, kind);
        expect(await box.refusal(RUN)).toMatch(words);
        expect((await jobsOf(box))[0].lastError).toMatch(words);
        line.mend();
        await box.sh(RUN);
      });
    }

    await test.step('the service is killed in mid-upload, and what has arrived is not sent again', async () => {
      await box.sh(
        `${noise('160M', 'large')}; poolbar backup add tank/d ${address} --name off --update --limit-upload 20000`,
      );
      line.failAfter(130 * MiB, 'stall');
      const run = box.attempt(RUN);
      await expect.poll(() => line.hasFailed).toBe(true);
      process.kill(box.servicePid, 'SIGKILL');
      await run;
      line.mend();
      const before = line.up;
      await box.sh(RUN);
      expect(line.up - before).toBeLessThan(140 * MiB);
      expect(await box.sh('grep -c "$POOLBAR_STATE_DIR" /proc/mounts || :')).toBe('0');
    });

    await test.step('Cancel ends a run', async () => {
      await box.sh(noise('4M', 'cancelled'));
      line.failAfter(MiB, 'stall');
      const run = box.attempt(RUN);
      await expect.poll(() => line.hasFailed).toBe(true);
      const { tasks } = await box.request('service.state', {});
      await box.request('task.cancel', { id: tasks.find(({ state }) => state === 'running').id });
      expect((await run).stderr).toMatch(/cancel/i);
      line.mend();
    });

    await box.sh(`${RUN}; poolbar verify off`);
    await expectToRecover(box);
    await box.refusal('grep -rqF -f pw -e test-secret-key $POOLBAR_STATE_DIR');
  });

  test(`with ${release} restic, a full drive, a lock, damage and locked datasets are told`, async ({ newInstall }) => {
    const box = installFrom(newInstall);
    await plugInDrive(box, 'drive', '32M');
    await box.sh(`${POOL}; ${noise('4M', 'first')}; ln -s drive/repo repo`);
    await addOffsiteJob(box, 'tank/d', 'restic://./drive/repo -r --keep-last 1');
    await box.sh(RUN);

    await test.step('a full drive', async () => {
      expect(await box.refusal(`head -c 24M /dev/zero > drive/other; ${noise('8M', 'more')}; ${RUN}`)).toContain(
        'is full',
      );
      await box.sh(`poolbar recover off ./earlier; cmp earlier/first $MNT/tank/d/first; rm drive/other; ${RUN}`);
    });

    await test.step('another program’s lock is left while it lives, and taken once it is dead', async () => {
      const other = box.spawn('bash', ['-c', `exec ${RESTIC} backup --stdin`]);
      await expect.poll(() => box.sh('ls repo/locks')).not.toBe('');
      expect(await box.sh(`${noise('1K', 'more')}; ${RUN}`)).toMatch(/not removed.*Another program/);
      other.kill('SIGKILL');
      await box.sh(`${noise('1K', 'more')}; ${RUN}; poolbar verify off`);
      expect((await box.request('backup.choices', { copy: 'off' })).moments).toHaveLength(1);
      await expectToRecover(box);
    });

    await test.step('a locked dataset that has changed is named, and the others go', async () => {
      await inGuest(
        box,
        'echo password1 | zfs create -o encryption=on -o keyformat=passphrase -o pbkdf2iters=100000 tank/d/safe',
      );
      await box.sh(
        `echo old > $MNT/tank/d/safe/f; ${RUN}; echo new | tee $MNT/tank/d/g > $MNT/tank/d/safe/f; zfs unmount -u tank/d/safe`,
      );
      const { status, stdout, stderr } = await box.attempt(RUN);
      expect([status, stdout + stderr]).toEqual([1, expect.stringMatching(/safe.*locked, and has changed/)]);
      expect(await box.sh('poolbar recover off ./part >&2; cat part/g part/safe/f')).toBe('new\nold');
      await box.sh(`echo password1 | zfs mount -l tank/d/safe; ${RUN}`);
    });

    await test.step('a password that ZFS refuses as a passphrase', async () => {
      await box.sh(`echo short > short; ${RESTIC} key add --new-password-file short`);
      const recover = 'poolbar recover restic://./drive/repo tank/back --password-file short';
      expect(await box.refusal(recover)).toContain('ZFS can’t take the repository’s password');
      await box.sh(
        `echo password2 | ${recover}; echo password2 | zfs load-key -n tank/back/safe; diff -r $MNT/tank/{d,back}`,
      );
    });

    await test.step('damage', async () => {
      await box.sh(
        `for pack in $(find repo/data -type f -size +2M); do
 chmod u+w $pack; echo damage | dd of=$pack bs=1 seek=999 conv=notrunc; done`,
      );
      expect(await box.refusal('poolbar verify off')).toContain('is damaged');
      expect((await box.attempt('poolbar recover off ./damaged')).status).toBe(1);
      if (release !== 'the newest') return;
      await box.sh(`${RUN} --afresh; poolbar verify off`);
      await expectToRecover(box);
    });

    await test.step('another repository in its place', async () => {
      expect(await box.refusal(`rm -rf drive/repo/*; ${RESTIC} init; ${RUN}`)).toContain('another repository');
    });
  });
}

test('a service without a keychain gives advice that works', async ({ box }) => {
  await box.sh(POOL);
  await addOffsiteJob(box, 'tank/d');
  await box.endService();
  await box.sh(
    `sed -i 's/"isInKeychain": *false/"isInKeychain": true/; s/passwordFile/none/' $POOLBAR_STATE_DIR/backups.json`,
  );
  const [, advice] = /only the app can reach.*instead: (.*) --password-file/.exec(await box.refusal(RUN));
  await box.sh(`${advice} --password-file pw; ${RUN}`);
});

test('an ordinary user’s backup has other owners’ private files, and gives them back to them', async ({
  newInstall,
}) => {
  const own = newInstall();
  await copyCheckout(own);
  const output = await asUser(
    own,
    `truncate -s 256M a; zpool create tank a; zfs create tank/d; echo 'correct horse' > pw; pools=~/Pools
    poolbar exec -- sh -ec "cd $pools/tank/d; mkdir -m 700 theirs; umask 077; echo foreign > theirs/f; chown -R 4242 theirs"
    poolbar backup add tank/d restic://./repo --name off --when manual --password-file pw; ${RUN}
    poolbar recover off tank/back; poolbar recover off ./files; stat -c '%u %a' $pools/tank/back/theirs/f; cat files/theirs/f`,
  );
  expect(output).toContain('4242 600\nforeign');
});

test('each monthly check reads another part of the data', async ({ box }) => {
  const heard = await watchRestic(box);
  await box.sh(`${POOL}; ${noise('1M', 'f')}`);
  await addOffsiteJob(box, 'tank/d');
  await box.sh(RUN);
  for (const part of [1, 2]) {
    await box.endService();
    await box.sh(`sed -Ei 's/"(createdAt|at)": *[0-9]+/"\\1": 1/' $POOLBAR_STATE_DIR/backups.json; poolbar start`);
    await expect.poll(async () => (await jobsOf(box))[0].lastVerification?.at).toBeGreaterThan(1);
    expect((await heard()).asked).toContain(`--read-data-subset=${part}/12`);
  }
});
