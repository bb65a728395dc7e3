// What can go wrong around a restore into a protected folder, or a recovery as plain files.
import { asUser, copyCheckout } from '../support/as-user';
import { expect, test } from '../support/fixtures';
import { closeGate, interrupt, stagedIn, type Point } from '../support/interruptions';
import { giveMacRow } from '../support/mac';
import { startSshd, trustSshd } from '../support/sshd';
import { inGuest } from '../support/trees';

const PROTECT = `truncate -s 256M a; zpool create tank "$PWD/a"
  poolbar backup add ./docs tank/docs --name docs --when manual; poolbar backup run docs`;
const SAME = 'rsync -aHXnic --modify-window=-1 --delete';
const UNPACKING: Point = { program: 'tar', onHost: true, when: 'amid input' };

test('a restore spares what changes under it, and one that is killed or cancelled leaves nothing', async ({ box }) => {
  await box.sh(`mkdir docs; head -c 4M /dev/urandom > docs/big; echo old > docs/plan; cp -a docs first; ${PROTECT}`);
  const first = await box.sh('zfs list -Ht snapshot -o name');
  const restore = () => box.attempt('poolbar restore docs --from "$1"', first);

  await test.step('a killed service', async () => {
    await box.sh('cd docs; echo new | tee big plan; mkdir added; touch added/f; cp -a . ../second');
    await interrupt(box, restore, UNPACKING, 'service');
    await expect.poll(() => stagedIn(box)).toEqual([]);
    expect(await box.sh('diff -r second docs')).toBe('');
    await interrupt(box, () => box.attempt('poolbar recover docs ./back --from "$1"', first), UNPACKING, 'service');
    await expect.poll(() => stagedIn(box)).toEqual([]);
    expect(await box.sh('ls | xargs')).toBe('a docs first second');
  });

  await test.step('Cancel, and another try', async () => {
    const gate = await closeGate(box, UNPACKING);
    const recovery = box.attempt('mkdir back; poolbar recover docs ./back --from "$1"', first);
    await gate.reachedBy(recovery);
    const { id, progress } = (await box.request('service.state', {})).tasks.find(({ state }) => state === 'running');
    expect(progress.total).toBeGreaterThan(4_000_000);
    await box.request('task.cancel', { id });
    await gate.open();
    expect((await recovery).stderr).toContain('cancelled');
    expect(await box.sh('ls -A back')).toBe('');
    expect(await box.sh(`poolbar recover docs ./back --from "$1" >/dev/null; ${SAME} first/ back/`, first)).toBe('');
  });

  await test.step('files that are saved after the safety run', async () => {
    const gate = await closeGate(box, UNPACKING);
    const restoring = restore();
    await gate.reachedBy(restoring);
    await box.sh('echo later | tee docs/plan docs/added/g');
    await gate.open();
    const { status, stderr } = await restoring;
    expect([status, stderr.match(/changed during the restore/g).length]).toEqual([1, 2]);
    expect(await box.sh('cmp first/big docs/big; cat docs/plan docs/added/g | xargs')).toBe('later later');
    expect((await restore()).status).toBe(0);
    expect(await box.sh(`${SAME} first/ docs/`)).toBe('');
  });

  await test.step('a closed pool is opened for the restore, and closed again', async () => {
    await box.sh('zpool export tank; echo unsaved > docs/plan; poolbar restore docs/plan --from "$1"', first);
    expect(await box.sh('cat docs/plan; zpool list -Ho name')).toBe('old');
    expect(await box.sh('poolbar history docs/plan --in docs --json')).toContain('"size": 8');
  });
});

test('a locked part is named, and a folder deeper than the kernel’s limit comes back', async ({ box }) => {
  const deep = `python3 -c 'import os; [(os.mkdir("d" * 200), os.chdir("d" * 200)) for _ in range(30)]; open("f", "w")'`;
  await box.sh(`mkdir docs; (cd docs; ${deep}); ${PROTECT}`);
  await box.sh('rm -r docs/d*; poolbar restore docs; poolbar recover docs ./deep');
  expect(await box.sh('find docs deep -name f -printf x')).toBe('xx');
  await box.sh('rm -r docs deep');

  await box.sh(`zfs create tank/top; echo open > $MNT/tank/top/f
    echo passphrase | zfs create -o encryption=on -o keyformat=passphrase -o pbkdf2iters=100000 tank/top/secret
    echo hidden > $MNT/tank/top/secret/g; poolbar backup -r tank/top tank/copy`);
  expect(await box.refusal('poolbar recover tank/copy ./part')).toContain('zfs load-key tank/copy/secret');
  await box.sh('echo passphrase | zfs load-key tank/copy/secret; poolbar recover tank/copy ./whole');
  expect(await box.sh('cat part/f whole/secret/g | xargs')).toBe('open hidden');
});

test('an ordinary user restores into read-only folders, and keeps what can’t be read', async ({ newInstall }) => {
  const own = newInstall();
  await copyCheckout(own);
  const output = await asUser(
    own,
    `mkdir -p docs/{fixed,gone}; echo old | tee docs/{secret,fixed/f,gone/g}; chmod 500 docs/{fixed,gone}; ${PROTECT}
     poolbar recover docs ./first; echo "recovered: [$(${SAME} docs/ first/)]"
     echo new | tee docs/{secret,fixed/f}; chmod 0 docs/secret; chmod 700 docs/gone; rm -r docs/gone
     poolbar restore docs || echo "status $?"
     chmod 600 docs/secret; echo "restored: $(cat docs/{secret,fixed/f,gone/g} | xargs) $(stat -c %a docs/{fixed,gone} | xargs)"`,
  );
  expect(output).toContain('recovered: []');
  expect(output).toMatch(/docs\/secret was not replaced.*\nstatus 1\nrestored: new old old 500 500/);
});

test('on a Mac’s row, attributes come back from their own files, which are never shown', async ({ newInstall }) => {
  const mac = giveMacRow(newInstall());
  await mac.sh(`mkdir -p docs/sub; echo old | tee docs/{f,sub/g}; setfattr -n user.tag -v red docs/{.,f,sub,sub/g}`);
  await mac.sh(`${PROTECT}; mkdir empty; poolbar recover docs ./first; poolbar recover docs ./empty`);
  expect(await mac.sh(`${SAME} docs/ first/; ${SAME} docs/ empty/`)).toBe('');

  const [{ id: moment }] = (await mac.request('moments.list', { pool: 'tank/docs' })).moments;
  const { entries } = await mac.request('moment.list', { pool: 'tank/docs', moment, folder: '' });
  expect(entries.map(({ name, mark }) => [name, mark]).sort()).toEqual([
    ['f', undefined],
    ['sub', undefined],
  ]);
  expect(await mac.sh('poolbar find f --deleted --json')).toBe('[]');

  expect(await mac.refusal('exec 3>>docs/f; echo new >&3; poolbar restore docs/f; :')).toContain('open for writing');
  await mac.sh('rm -r docs/sub; setfattr -n user.tag -v blue docs/f; poolbar restore docs');
  expect(await mac.sh(`${SAME} first/ docs/`)).toBe('');
});

test('a pool’s backup comes back as plain files from a pool, a file and another machine', async ({ box }) => {
  await box.sh('zpool create tank "$1"; zpool create vault "$2"', box.file('a'), box.file('b'));
  await inGuest(
    box,
    `zfs create -p tank/top/child; zfs create -sV 1M tank/top/disk; cd $MNT/tank/top; echo old | tee f child/g`,
  );
  await box.sh('poolbar backup -r tank/top vault/top; poolbar backup -r tank/top ./top.zfs');
  await startSshd(box, box);
  await trustSshd(box, box);
  const datasets = await box.sh('zfs list -Ho name');

  for (const [at, copy] of ['vault/top', './top.zfs', 'nas:vault/top'].entries()) {
    const complaint = await box.refusal(`poolbar recover ${copy} ./back${at}`);
    expect(complaint, copy).toMatch(/top(\.zfs)?\/disk did not come back\. It is a volume/);
    expect(await box.sh(`${SAME} $MNT/tank/top/ back${at}/`), copy).toBe('');
  }
  expect(await box.sh('zfs list -Ho name')).toBe(datasets);

  await test.step('a restore in a pool needs no --from, and --in reads the backup', async () => {
    await box.sh(
      'cd $MNT/tank/top; echo new > f; zfs snapshot tank/top@later; rm f child/g; poolbar restore f child/g',
    );
    expect(await box.sh('cat $MNT/tank/top/{f,child/g} | xargs')).toBe('new old');
    await box.sh('poolbar restore $MNT/tank/top/f --in vault/top');
    expect(await box.sh('cat $MNT/tank/top/f')).toBe('old');
  });

  await box.sh('zpool export tank; zpool export vault');
  expect(await box.refusal('poolbar recover ./top.zfs ./none')).toContain('Open or make a pool');
  expect(await box.sh('ls -A | xargs')).not.toMatch(/none|poolbar/);
});
