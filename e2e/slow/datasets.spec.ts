import { once } from 'node:events';
import { closeSync, openSync, writeSync } from 'node:fs';
import { expect, test } from '../support/app';
import type { Install } from '../support/install';

const LOCKED = '-o encryption=on -o keyformat=passphrase -o pbkdf2iters=100000';
const EVERYTHING = 'zfs list -H -t all -o name,mounted';

/** Starts a program that keeps a file open, and returns its name and how to end it. */
function holdOpen(box: Install, file: string): { name: string; end(): Promise<unknown> } {
  const descriptor = openSync(`${box.mnt}/${file}`, 'r');
  const holder = box.spawn('sleep', ['1000'], { stdio: [descriptor, 'ignore', 'ignore'] });
  closeSync(descriptor);
  const end = (): Promise<unknown> => {
    holder.kill();
    return once(holder, 'exit');
  };
  return { name: `sleep (${holder.pid})`, end };
}

test('a destroy in the shell is all or nothing', async ({ box }) => {
  await box.sh(
    `zpool create tank "$1"; zfs create -p tank/a/inner; zfs create -o mountpoint=legacy tank/a/legacy; poolbar mount tank/a/legacy
     head -c 20M /dev/urandom > $MNT/tank/a/f; for n in 1 2 3; do zfs snapshot -r tank/a@$n; done`,
    box.file('a'),
  );
  const before = await box.sh(EVERYTHING);
  const isRefused = async (command: string, cause: string): Promise<void> => {
    expect(await box.refusal(command)).toContain(cause);
    expect(await box.sh(EVERYTHING)).toBe(before);
  };

  await test.step('with a file open in the dataset, or in its snapshot', async () => {
    const holder = holdOpen(box, 'tank/a/f');
    await isRefused('zfs destroy -r tank/a', `tank/a is busy: it is in use by ${holder.name}`);
    await isRefused('zpool destroy tank', holder.name);
    await holder.end();
    const reader = holdOpen(box, 'tank/a/.zfs/snapshot/3/f');
    for (const command of ['zfs destroy -r tank/a', 'zfs rollback -r tank/a@1'])
      await isRefused(command, `tank/a@3 is in use by ${reader.name}`);
    await reader.end();
  });

  await test.step('with a hold', async () => {
    await box.sh('zfs hold "for the audit" tank/a@2');
    for (const command of ['zfs destroy -r tank/a', 'zfs destroy -R tank/a@2', 'zfs rollback -R tank/a@1'])
      await isRefused(command, 'The hold “for the audit” is on tank/a@2');
    await box.sh('zfs release "for the audit" tank/a@2');
  });

  await test.step('while it is being sent', async () => {
    const sender = box.spawn('zfs', ['send', 'tank/a@1']);
    await once(sender.stdout, 'readable');
    await isRefused('zfs destroy -r tank/a', 'is reading tank/a@1');
    sender.stdout.resume();
    await once(sender, 'exit');
  });

  await test.step('a failure that no check foresees says what went', async () => {
    await box.shadowInGuest(
      'zfs',
      `PATH=/usr/sbin:/usr/bin:/sbin; [ "$1 $2" = "destroy -r" ] || exec zfs "$@"
       zfs destroy tank/a/inner@1; echo "cannot destroy 'tank/a': I/O error" >&2; exit 1`,
    );
    expect(await box.refusal('zfs destroy -r tank/a')).toContain('Before it failed, ZFS destroyed tank/a/inner@1.');
    expect(await box.sh(EVERYTHING)).toBe(before.replace('tank/a/inner@1\t-\n', ''));
    await box.sh('poolbar exec -- rm /.poolbar/bin/zfs');
  });

  expect(await box.sh('zfs rollback -R tank/a@1; zfs destroy -r tank/a; zfs list -Ht all -o name')).toBe('tank');
});

test('no mount hides a dataset that is mounted in its folder', async ({ box }) => {
  await box.sh(
    `zpool create tank "$1"; echo passphrase | zfs create ${LOCKED} tank/e; echo secret > $MNT/tank/e/f
     zfs create -o encryption=off "tank/e/pla in"; echo plain > "$MNT/tank/e/pla in/f"
     echo passphrase | zfs create ${LOCKED} "tank/e/pla in/deep"; echo deep > "$MNT/tank/e/pla in/deep/f"
     zpool export tank; zpool import tank`,
    box.file('a'),
  );

  await test.step('unlocking a parent, while a file in its plain child is open', async () => {
    const file = openSync(`${box.mnt}/tank/e/pla in/f`, 'a');
    await box.sh('printf "%s\\n" passphrase passphrase | zfs load-key -r tank/e; zfs mount -R tank/e');
    writeSync(file, 'more\n');
    closeSync(file);
    expect(await box.sh('cd $MNT/tank/e; cat f "pla in/f" "pla in/deep/f"')).toBe('secret\nplain\nmore\ndeep');
  });

  await test.step('mounting a pool’s top after its children, whose folders then go', async () => {
    await box.sh('zfs create tank/e/b; zfs unmount tank; zfs mount "tank/e/pla in"; zfs mount tank/e/b');
    expect(await box.sh('zfs unmount "tank/e/pla in"; zfs unmount tank/e/b; [ ! -e $MNT/tank ] || find $MNT')).toBe('');
    await box.sh('zfs mount "tank/e/pla in"; zfs mount tank/e/b; zfs mount tank');
    expect(await box.sh('mountpoint -q $MNT/tank; cat "$MNT/tank/e/pla in/f"')).toBe('plain\nmore');
  });

  await test.step('a read-only parent with no folder for its child stays unmounted', async () => {
    await box.sh(`zfs create -u -o readonly=on tank/ro; zfs create -u -o readonly=off tank/ro/child
      zfs mount tank/ro/child; echo child > $MNT/tank/ro/child/f`);
    expect(await box.refusal('zfs mount tank/ro')).toContain(
      'tank/ro is not mounted, because it would hide tank/ro/child',
    );
    expect(await box.sh('cat $MNT/tank/ro/child/f; zfs destroy -r tank/ro')).toBe('child');
  });

  await test.step('folders that a mount left behind are cleared, and others are not', async () => {
    await box.sh(
      'zfs mount tank/e; poolbar stop; poolbar start; zpool export tank; mkdir -p $MNT/tank/{e/pla\\ in,mine}',
    );
    expect(await box.refusal('zpool import tank')).toContain('is not empty');
    expect(await box.sh('ls $MNT/tank; rmdir $MNT/tank/mine; poolbar mount tank')).toBe(`mine\n${box.mnt}/tank`);
  });
});

test('the window warns before it hides files, destroys all or nothing, and leaves staged datasets out', async ({
  app,
  box,
}) => {
  const staged = 'tank/.poolbar-0a1b2c';
  await box.sh(
    `zpool create tank "$1"; zfs create -p tank/a/inner; zfs create -p ${staged}/half; zfs snapshot -r tank/a@1
     mkdir $MNT/tank/{Photos,Music}; touch $MNT/tank/{Photos/1,Photos/2,Music/1,a/f}
     echo passphrase | zfs create ${LOCKED} tank/e; zfs create -o encryption=off tank/e/plain; touch $MNT/tank/e/plain/f
     zpool export tank; zpool import tank`,
    box.file('a'),
  );
  await app.tab('Datasets');
  const act = (action: object): Promise<unknown> =>
    app.page.evaluate((params) => Reflect.get(globalThis, 'poolbar').call('action.run', params, -1), action);

  await test.step('a staged dataset is not mounted, listed or given a unit', async () => {
    expect(await box.sh("zfs mount | cut -d ' ' -f 1 | sort | xargs")).toBe('tank tank/a tank/a/inner tank/e/plain');
    await expect(app.button('Manage tank/e/plain')).toBeVisible();
    await expect(app.button(`Manage ${staged}`)).toHaveCount(0);
    const units = await box.sh('poolbar units units >&2; ls units');
    expect(units).toContain('inner.mount');
    expect(units).not.toContain('0a1b2c');
  });

  await test.step('unlocking shows the plain child', async () => {
    await app.choose('Manage tank/e', 'Unlock…');
    await app.fill('Passphrase', 'passphrase');
    await app.confirm();
    expect(await box.sh('zfs get -Ho value mounted tank/e; ls $MNT/tank/e/plain')).toBe('yes\nf');
  });

  await test.step('renaming to a folder with files', async () => {
    await app.choose('Manage tank/a', 'Rename…');
    await app.fill('New name', 'Photos');
    await app.sees('The folder Photos has 2 items, and the dataset will hide them.');
    await app.shoot('rename-hides');
    await app.isAccessible();
    await app.button('Cancel').click();
    for (const command of ['rename tank/a tank/Photos', 'rename tank/Photos tank/a', 'clone tank/a@1 tank/Music']) {
      const warning = await box.sh(`zfs ${command} 2>&1`);
      expect(warning.includes('now hides the files'), command).toBe(!command.endsWith('tank/a'));
    }
  });

  await test.step('a new mountpoint over files leaves a notice', async () => {
    await act({
      kind: 'setProperties',
      scope: 'dataset',
      target: 'tank/Music',
      values: { mountpoint: '/tank/Photos' },
    });
    await app.sees(`tank/Music now hides the files that were in ${box.mnt}/tank/Photos`);
  });

  await test.step('destroying with a clone, a hold or an open file', async () => {
    const destroy = async (): Promise<void> => app.sheet.getByRole('button', { name: 'Destroy' }).click();
    await app.choose('Manage tank/a', 'Destroy…');
    await app.sees('The clone tank/Music depends on it');
    await app.button('Cancel').click();
    await box.sh('zfs destroy tank/Music; zfs hold keep tank/a@1');
    const before = await box.sh(EVERYTHING);
    await app.choose('Manage tank/a', 'Destroy…');
    await destroy();
    await app.sees('Nothing was destroyed. The hold “keep” is on tank/a@1.');
    const snapshots = { kind: 'destroySnapshots', snapshot: 'tank/a@1', through: 'tank/a@1', recursive: true };
    expect(await act(snapshots)).toMatchObject({ failure: { message: expect.stringContaining('The hold “keep”') } });
    await box.sh('zfs release keep tank/a@1');
    const holder = holdOpen(box, 'tank/a/f');
    await destroy();
    await app.sees(`Nothing was destroyed. tank/a is busy: it is in use by ${holder.name}.`);
    await app.shoot('destroy-busy');
    expect(await box.sh(EVERYTHING)).toBe(before);
    await holder.end();
    await app.confirm();
    expect(await box.sh(EVERYTHING)).not.toContain('tank/a');
  });
});
