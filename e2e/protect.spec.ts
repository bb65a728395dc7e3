import { markedFile, spoilPool } from './support/damage';
import { expect, test } from './support/fixtures';
import { TREES } from './support/folder-trees';
import { sudo } from './support/install';
import { runProtectedHistory } from './support/protected-history';
import { jobsOf } from './support/trees';

const RUN = 'poolbar backup run docs';
const moments = async (box) => Number(await box.sh('zfs list -Ht snapshot -o name vault/docs | wc -l'));
const expectSame = async (box, copy = 'vault/docs') =>
  expect(await box.sh(`rm -rf back; poolbar recover ${copy} ./back >&2; ${TREES} describe back`)).toBe(
    await box.sh(`${TREES} describe docs`),
  );

for (const seed of [5, 6])
  test(`each moment of random folder ${seed} is as the folder was`, ({ box }) => runProtectedHistory(box, seed, 3));

test('a folder’s job stores only what changed, and goes on to a second disk', async ({ box }) => {
  await box.sh(`truncate -s 256M a b; zpool create -O casesensitivity=insensitive -O normalization=formD vault a
    zpool create far b; mkdir -p docs/{inbox,.Trash,lib}; head -c 12M /dev/urandom > docs/inbox/disk
    touch docs/{Readme,README,.Trash/x,lib/x}; truncate -s 1G docs/holes; setfacl -m u:4242:r docs/Readme; ln -s docs link
    poolbar backup add ./link vault --name docs --exclude lib/`);
  // An hourly job may start by itself.
  await box.sh('poolbar backup pause docs');
  await expect.poll(async () => (await box.attempt(RUN)).stdout).toContain('2 items left out by a pattern: ');
  expect(await jobsOf(box)).toMatchObject([{ source: `${box.work}/docs`, target: 'vault/docs', when: 'hourly' }]);
  expect(await box.refusal('touch $MNT/vault/docs/new')).toContain('Read-only');
  expect(await box.sh(`rm -r docs/{lib,.Trash}; poolbar backup run; ${RUN} >&2; ${RUN}`)).toMatch(
    /^Nothing has changed/,
  );

  const written = async (change) =>
    Number(
      await box.sh(
        `${change}; ${RUN} >&2; zfs get -Hpo value written $(zfs list -Ht snapshot -o name -s createtxg vault/docs | tail -n 1)`,
      ),
    );
  expect(await written('echo changed | dd of=docs/inbox/disk bs=1 seek=5000000 conv=notrunc')).toBeLessThan(500_000);
  expect(await written('mv docs/inbox docs/2026')).toBeLessThan(200_000);
  expect(await written('truncate -s 9 $POOLBAR_STATE_DIR/folders/*/*; mv docs/2026 docs/old')).toBeLessThan(200_000);
  await box.sh(`rm docs/holes; touch docs/${'é'.repeat(127)}`);
  await box.sh('poolbar backup run docs; poolbar backup vault/docs far');
  await expectSame(box, 'far/docs');
  expect(await box.sh('poolbar recover docs far/back >&2; getfacl $MNT/far/back/Readme')).toContain('user:4242:r--');
  const log = JSON.parse(await box.sh('poolbar backup log docs --json'));
  expect(log[0]).toMatchObject({ outcome: 'succeeded', report: { folder: { files: 4 } } });

  await box.sh('poolbar backup remove docs; poolbar backup add ./docs vault --name docs --when manual');
  expect(await jobsOf(box), 'a job that goes on with a copy').toMatchObject([{ patterns: ['lib/'] }]);
  expect(await box.refusal('mkdir other; poolbar backup add ./other vault/docs')).toContain('Choose another name');
  expect(await box.refusal('zfs create far/mine; poolbar backup ./docs far/mine')).toContain(
    'is not the copy of a folder',
  );
  expect(await box.refusal('poolbar backup ./docs ./file')).toContain('to a pool on this computer');
});

test('a folder that is missing, unmounted, moved or emptied pushes no backup out', async ({ box }) => {
  box.afterTest(() => box.attempt(`${sudo} umount -q docs`));
  const mount = `${sudo} mount -t tmpfs -o uid=$UID none docs`;
  await box.sh(`truncate -s 256M a; zpool create vault a; mkdir docs; ${mount}; touch docs/{1..30}
    poolbar backup add ./docs vault --when manual --keep-last 1; ${RUN}; ${sudo} umount docs; touch docs/{1..30}`);
  expect(await box.refusal(RUN)).toMatch(/on another disk[^]*--force/);
  expect(await box.sh('rm docs/1; poolbar restore docs/1 2>&1')).toContain(
    'not on the disk that it was backed up from',
  );
  expect(await box.refusal(`${mount}; touch docs/{1,2}; ${RUN}`)).toMatch(/Nearly all[^]*28 of 30 files/);
  expect(await box.refusal(`${sudo} umount docs; mv docs moved; ${RUN}`)).toContain('docs is missing');
  expect(await box.refusal('poolbar backup ./moved vault/docs')).toContain('made from another folder');
  expect(await box.sh('ls $MNT/vault/docs/.zfs/snapshot/*/ | wc -l')).toBe('30');
  expect((await box.status()).attention).toMatchObject([{ name: 'docs' }]);
  await box.sh(`mkdir docs; ${RUN} --force; touch docs/new; ${RUN}`);
  await expectSame(box);
  expect(await moments(box)).toBe(1);
  await box.sh(`echo unseen > docs/new; poolbar restore docs/new; ${RUN}; touch docs/later; ${RUN}`);
  expect(await box.sh('cat $MNT/vault/docs/.zfs/snapshot/*/new'), 'what only a restore’s undo holds').toBe('unseen');
});

test('an unreadable file keeps its last copy, and gives the run a status of its own', async ({ box }) => {
  await box.sh(`truncate -s 256M a; zpool create vault a; mkdir -p docs/in; echo old | tee docs/{f,g} > docs/in/f
    poolbar backup add ./docs vault --when manual; ${RUN}; echo new | tee docs/{f,g} > docs/in/f; chmod 0 docs/{f,in}`);
  await box.endService();
  const withoutPower = sudo ? '' : 'setpriv --bounding-set=-dac_override,-dac_read_search';
  expect(await box.attempt(`${withoutPower} ${RUN}`)).toMatchObject({
    status: 3,
    stdout: expect.stringMatching(/only a part[^]*2 items could not be read.*in \(Permission denied\), f /),
  });
  expect((await box.status()).attention[0].text).toContain('could not be read');
  expect(await box.sh('poolbar recover docs ./back; cat back/{f,g,in/f} | xargs')).toMatch(
    /could not be read[^]*old new old$/,
  );
  const onward =
    'truncate -s 256M b; zpool create far b; poolbar backup vault/docs far; poolbar recover far/docs ./far';
  expect(await box.sh(onward)).toContain('could not be read');
  const { moments: both } = await box.request('moments.list', { pool: 'vault/docs' });
  expect(await box.request('moments.describe', { pool: 'vault/docs', ids: both.map(({ id }) => id) })).toMatchObject([
    { lacks: expect.stringContaining('could not be read') },
    expect.not.objectContaining({ lacks: expect.anything() }),
  ]);
  await box.sh(`chmod 700 docs/{f,in}; ${RUN}`);
  await expectSame(box);
  expect((await box.status()).attention ?? []).toEqual([]);
});

test('a run that won’t fit thins nothing, and one that then fits thins the least', async ({ box }) => {
  const fill = (megabytes) => `head -c ${megabytes}M /dev/urandom > docs/big; ${RUN}`;
  await box.sh(`truncate -s 256M a; zpool create vault a; zfs set quota=40M vault; mkdir docs
    poolbar backup add ./docs vault --when manual; ${fill(10)}; ${fill(10)}; ${fill(10)}`);
  expect(await box.refusal(fill(60))).toMatch(/does not fit.*No old backup was removed/);
  expect(await moments(box)).toBe(3);
  // Only the run itself finds that all of it differs.
  expect(await box.sh(fill(14))).toMatch(/old snapshots? went early/);
  await expectSame(box);
});

test('verify finds a file that differs unseen, and a damaged copy, and a run mends both', async ({ box }) => {
  await box.sh(`truncate -s 128M a; zpool create -O compression=off vault a; mkdir docs; echo one > docs/f
    ${markedFile('MARKED', 'docs/marked')}; sleep 0.1; poolbar backup add ./docs vault --when manual; ${RUN}`);
  expect(await box.sh('poolbar verify docs')).toContain('Compared 2 unchanged files');
  // The copy changes behind the index's back, as a failing disk would change the folder.
  await box.sh(`zfs set readonly=off vault/docs; zfs unmount vault/docs; zfs mount vault/docs; echo two > $MNT/vault/docs/f
    zfs snapshot vault/docs@sly; cd $POOLBAR_STATE_DIR/folders/*; mv ./* $(zfs get -Hpo value guid vault/docs@sly)`);
  await spoilPool(box, 'vault', 'a', 'MARKED');
  expect(await box.refusal('poolbar verify docs')).toMatch(/damaged[^]*2 files differ/);
  expect(await box.sh(`${RUN} --afresh`)).toContain('has passed its check');
  await expectSame(box);
});
