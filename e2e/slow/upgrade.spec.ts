import { open } from 'node:fs/promises';
import { expect, test } from '../support/fixtures';
import { runMainJob } from '../support/main-job';
import { RELEASES, useRelease } from '../support/released';

const WITH_A_JOB = `truncate -s 256M a b; zpool create tank a; zpool create vault b
  zfs create tank/top; zfs create tank/top/child; echo one > $MNT/tank/top/child/f
  poolbar backup add -r tank/top vault/copy --name job --when manual; poolbar backup run job`;

/** The answers to some requests that every release has. `mark` names what they make. */
async function releasedAnswers(install, mark) {
  const ask = (name, params) => install.request(name, params);
  const path = `${install.mnt}/tank/top/child/f`;
  const snapshot = 'tank/top/child@mine';
  const copies = await ask('backup.snapshots', { name: 'job' });
  const answers = {
    list: await ask('snapshot.list', { snapshot, folder: '' }),
    describe: await ask('snapshot.describe', { snapshot, folder: '', names: ['f'] }),
    search: await ask('snapshot.search', { snapshot, text: 'f' }),
    changes: await ask('snapshot.changes', { earlier: snapshot, later: 'tank/top/child' }),
    snapshots: (await ask('snapshots.list', { dataset: 'tank/top/child' })).find(({ name }) => name === snapshot),
    version: (await ask('file.history', { path })).at(-1),
    restore: await ask('file.restore', { path, from: 'mine', to: `${install.work}/${mark}` }),
    copy: copies.at(-1),
    recover: await ask('backup.restore', { name: 'job', snapshot: copies.at(-1).name, dataset: `vault/${mark}` }),
  };
  return JSON.parse(JSON.stringify(answers).replaceAll(mark, 'mark'));
}

for (const { commit, mountType } of RELEASES) {
  test(`an upgrade under the guest of ${commit} cuts off no open file`, async ({ newInstall }) => {
    const own = newInstall();
    const typeOf = (pool) => own.sh(`findmnt -no FSTYPE $MNT/${pool}`);
    await useRelease(own, commit);
    await runMainJob(own);
    const { vm } = await own.status();
    const file = await open(`${own.mnt}/tank/open`, 'w');
    await file.write('before, ');

    await test.step('the new service adopts the guest, and mounts from it as before', async () => {
      await own.useCopyOfCheckout();
      await own.sh('zpool create second "$1"; zfs create tank/child; echo x > $MNT/second/f', own.file('b'));
      expect([(await own.status()).vm.pid, await typeOf('second')]).toEqual([vm.pid, mountType]);
      await file.write('after').finally(() => file.close());
    });

    await test.step('it backs up and recovers with that guest’s programs', async () => {
      await own.sh(`echo password1 | zfs create -o encryption=on -o keyformat=passphrase -o pbkdf2iters=100000 second/safe
        zfs create second/safe/inner; echo secret > $MNT/second/safe/inner/f
        for run in 1 2; do poolbar backup -r second tank/copy; done
        poolbar recover tank/copy tank/back; echo password1 | zfs load-key tank/back/safe; zfs mount tank/back/safe; zfs mount tank/back/safe/inner`);
      expect(await own.sh('cat $MNT/tank/back/{f,safe/inner/f}; zfs list -Ht bookmark second | wc -l')).toBe(
        'x\nsecret\n1',
      );
    });

    await test.step('the next start has the new mount', async () => {
      expect(await own.sh('poolbar stop; poolbar start; cat $MNT/tank/open')).toBe('before, after');
      expect(await typeOf('tank')).toBe('fuse.poolbar');
    });
  });

  test(`jobs, copies, files and requests of ${commit} go on`, async ({ newInstall }) => {
    const own = newInstall();
    await useRelease(own, commit);
    await own.sh(`${WITH_A_JOB}; poolbar backup -r tank/top ./top.zfs; poolbar schedule set tank/top --yearly 2
      zfs snapshot tank/top/child@mine; echo two > $MNT/tank/top/child/f`);
    const [{ keep }] = JSON.parse(await own.sh('poolbar backup list --json'));
    const answers = await releasedAnswers(own, 'earlier');
    await own.sh('poolbar stop');
    await own.useCopyOfCheckout();
    const received = await own.sh('zfs list -Ht snapshot -o name,guid vault/copy/child');
    expect(await releasedAnswers(own, 'later')).toMatchObject(answers);

    await own.sh('poolbar recover job vault/before; poolbar recover ./top.zfs vault/file');
    expect(await own.sh('poolbar backup run job --dry-run')).not.toContain('in full');
    expect(await own.request('backup.run', { name: 'job' })).toMatch(/^Backed up tank\/top@\S+ to vault\/copy\.$/);
    await own.sh('poolbar schedule run; poolbar verify job; poolbar recover job vault/after');
    expect(await own.sh('cd $MNT/vault; cat before/child/f file/child/f after/child/f')).toBe('one\none\ntwo');
    expect(await own.sh('zfs list -Ht snapshot -o name,guid vault/copy/child')).toContain(received);
    const [job] = JSON.parse(await own.sh('poolbar backup list --json'));
    expect([job.keep, job.skipUnchanged]).toEqual([keep, undefined]);
  });
}
