import { backupReport } from '../electron/contract/reports';
import { expect, test } from './support/fixtures';
import { addOffsiteJob, PASSWORD, RESTIC, watchRestic } from './support/restic';
import { startSshd, trustSshd } from './support/sshd';
import { describeTree, inGuest, jobsOf } from './support/trees';

const TREE = `
  zfs create -o compression=zstd -o note:owner='Ann Other' tank/top; cd $MNT/tank/top
  head -c 3M /dev/urandom > big; echo same > same; echo aaaa > container; touch -d 2020-01-01 container; echo wanted > '[a] Plan*.md'
  zfs create -o quota=50M tank/top/child; echo child > child/f
  echo password1 | zfs create -o encryption=on -o keyformat=passphrase -o pbkdf2iters=100000 tank/top/safe; echo secret > safe/f`;

test('a tree goes to a restic repository, and comes back whole or as one file', async ({ box }) => {
  const heard = await watchRestic(box);
  await box.sh('truncate -s 256M a; zpool create tank a');
  await inGuest(box, TREE);
  await box.sh('head -c 1000001 /dev/urandom > disk; poolbar volume import disk tank/top/disk');
  await addOffsiteJob(box, 'tank/top', 'restic://./repo/ -r --keep-last 2');
  const run = async () => backupReport.parse(JSON.parse(await box.sh('poolbar backup run off --json'))[0]);
  const sentIn = ({ datasets }) => datasets.flatMap(({ name, state }) => (state === 'sent' ? name : []));
  const size = async () => parseInt(await box.sh('du -sb repo'));
  await box.sh(`echo theirs | ${RESTIC} backup --stdin --tag poolbar`);
  const first = await run();
  expect(sentIn(first)).toHaveLength(4);

  await test.step('with nothing changed, restic only lists its snapshots', async () => {
    await heard();
    expect(await run()).toMatchObject({ ok: true, snapshot: first.snapshot });
    expect((await heard()).asked).toMatch(/^snapshots .*$/);
  });

  await test.step('only the change is sent, even one that keeps size and time, and a locked dataset carries over', async () => {
    const before = await size();
    await box.sh(`cd $MNT/tank/top; mv big moved; rm *.md; echo bbbb > container; touch -d 2020-01-01 container
      cd; zfs unmount -u tank/top/safe`);
    expect(sentIn(await run())).toEqual(['tank/top']);
    expect((await size()) - before).toBeLessThan(100_000);
    const { asked, summary } = await heard();
    expect(summary).toMatchObject({ files_new: 1, files_changed: 1, files_unmodified: 1 });
    expect(asked).not.toContain(PASSWORD);
  });

  await test.step('one file is found and restored', async () => {
    const plan = `${box.mnt}/tank/top/[a] Plan*.md`;
    expect(JSON.parse(await box.sh('poolbar find "] plan*" --in off --json'))).toMatchObject([
      { path: plan, deleted: true },
    ]);
    expect(await box.sh('poolbar restore "$1" --in off >&2; cat "$1"; rm "$1"', plan)).toBe('wanted');
  });

  await test.step('the address and the password bring all of it back', async () => {
    await box.sh(
      'echo password1 | zfs mount -l tank/top/safe; poolbar recover restic://./repo tank/back --password-file pw',
    );
    const withoutKeys = async (top) =>
      (await describeTree(box, top)).replace(/^.*\t(keylocation|pbkdf2iters)\t.*\n/gm, '');
    expect(await withoutKeys('tank/back')).toBe(await withoutKeys('tank/top'));
    await box.sh(
      'poolbar volume export tank/back/disk disk.back; cmp disk disk.back; zfs load-key -n tank/back/safe < pw',
    );
  });

  await test.step('an absent repository is not made again', async () => {
    expect(await box.refusal('mv repo unplugged; poolbar backup run off')).toContain('There is no repository');
    await box.sh('[ ! -e repo ]; mv unplugged repo');
  });

  await test.step('thinning spares what others wrote, and restic alone reads the rest', async () => {
    await box.sh('echo newer > $MNT/tank/top/child/f');
    await run();
    const { moments } = await box.request('backup.choices', { copy: 'off' });
    expect(moments.map(({ label }) => label)).not.toContain(first.snapshot);
    expect(
      await box.sh(
        `${RESTIC} dump --path /stdin latest /stdin; ${RESTIC} dump --tag poolbar-dataset=tank/top/child latest /tank/top/child/f`,
      ),
    ).toBe('theirs\nnewer');
    await box.refusal(`grep -rqF -f pw $POOLBAR_STATE_DIR`);
  });
});

test('a protected folder follows its job to an SFTP server, and comes back as it was', async ({ box }) => {
  await startSshd(box, box, { onlySftp: true });
  await trustSshd(box, box);
  await box.sh(`truncate -s 256M a; zpool create vault a; mkdir -p Docs/private; cd Docs; echo one > f; ln f g; ln -s f link
    echo old > $'latin\\xe9'; setfattr -n user.tag -v red f; chmod 500 private; cd ..
    printf '\\xef\\xbb\\xbf# Mine\\r\\nexport RESTIC_PASSWORD="a b"\\r\\n' > keys
    poolbar backup add ./Docs vault --when manual
    poolbar backup add vault/Docs " restic://sftp:nas:$PWD/repo/ " --name off --when after:Docs --env-file keys
    poolbar backup run Docs`);
  await expect
    .poll(async () => (await jobsOf(box))[1])
    .toMatchObject({ lastSuccess: expect.any(Number), lastError: null });
  await box.sh('zpool destroy vault; poolbar recover "restic://sftp:nas:$PWD/repo" ./back --env-file keys');
  expect(await box.sh('rsync -aHXnic --modify-window=-1 --delete Docs/ back/')).toBe('');
});
