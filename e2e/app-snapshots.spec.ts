import { readFileSync, writeFileSync } from 'node:fs';
import { expect, test } from './support/app';

const PIXEL = 'iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNk+M9QDwADhgGAWjR9awAAAABJRU5ErkJggg==';

test('a file is edited, deleted, found in the window and restored', async ({ app, box }) => {
  const name = '<img src=x> "R&D" e\u0301😀.txt';
  const path = `${box.mnt}/tank/notes/${name}`;
  await box.sh(
    `zpool create tank "$1"; mkdir $MNT/tank/notes; cd $MNT/tank/notes; echo ${PIXEL} | base64 -d > pixel.png; ln -s /etc/passwd out; echo 1 > old
     printf 'same\\nfirst\\n' > "$2"; zfs snapshot tank@one; printf 'same\\nsecond\\n' > "$2"; zfs snapshot tank@two; rm "$2"; mv old moved; touch fresh`,
    ...[box.file('a'), name],
  );

  await test.step('browse the changes', async () => {
    await app.tab('Snapshots');
    await app.file('notes changed').dblclick();
    for (const marked of [/^old renamed/, /^fresh added/, /txt deleted/]) await expect(app.file(marked)).toBeVisible();
    await app.file('pixel.png').click();
    await app.page.keyboard.press('Space');
    await expect.poll(() => app.page.getByAltText('notes/pixel.png').evaluate((image) => image.naturalWidth)).toBe(1);
    await app.page.keyboard.press('ArrowUp');
    await app.sees('A link to /etc/passwd');
  });

  await test.step('marks follow the folder', async () => {
    writeFileSync(`${box.mnt}/tank/notes/pixel.png`, 'spoiled');
    await app.file('pixel.png changed').click({ button: 'right' });
    await app.page.getByRole('menuitem', { name: 'Restore…' }).click();
    await app.sees('Replaces 1 item');
    await app.confirm();
    await expect(app.moment('Before a restore')).toHaveAttribute('aria-selected', 'false');
    await expect(app.file('pixel.png changed')).toHaveCount(0);
  });

  await test.step('open and drag out', async () => {
    const old = `${box.mnt}/tank/.zfs/snapshot/two/notes`;
    await app.file('old').dblclick();
    await expect.poll(() => box.sh('cat ../home/opened || :')).toContain(`${old}/old`);
    await app.inMain(({ BrowserWindow }) => {
      BrowserWindow.getAllWindows()[0].webContents.startDrag = ({ files }) => (globalThis.dragged = files);
    });
    await app.file('out').click({ modifiers: ['Shift'] });
    await app.file('out').dispatchEvent('dragstart');
    await expect.poll(() => app.inMain(() => globalThis.dragged)).toEqual([`${old}/old`, `${old}/out`]);
  });

  await test.step('search and compare', async () => {
    await app.page.getByLabel('Search all snapshots').fill('\u00c9😀');
    await app.sees('1 match');
    await app.file('<img').click({ button: 'right' });
    await app.page.getByRole('menuitem', { name: 'Show in its folder' }).click();
    await app.moment('one').click();
    await app.page.getByLabel('Compare with').selectOption({ index: 2 });
    await app.file(/txt changed/).click();
    await app.button('Preview').click();
    await app.sees('-first+second');
    await app.isAccessible();
  });

  await test.step('restore a version', async () => {
    await app.button('Versions…').click();
    await expect(app.sheet.getByRole('radio')).toHaveCount(2);
    await app.sheet.getByLabel('· one').check();
    await app.sheet.getByRole('button', { name: 'Restore…' }).click();
    await app.isAccessible();
    await app.confirm();
    expect(readFileSync(path, 'utf8')).toBe('same\nfirst\n');
  });

  await test.step('restore beside a dropped file', async () => {
    writeFileSync(path, 'mine');
    await app.drop(path);
    await app.sheet.getByRole('button', { name: 'Restore…' }).click();
    await app.sheet.getByLabel('Put it').selectOption('beside');
    await app.confirm();
    const beside = await box.sh('ls $MNT/tank/notes/*\\(20*\\).txt');
    expect([path, beside].map((each) => readFileSync(each, 'utf8'))).toEqual(['mine', 'same\nsecond\n']);
  });
});

test('a very large folder shows the sizes of the files in view', async ({ app, box }) => {
  await box.sh(
    `zpool create large "$1"; poolbar exec -- sh -c 'cd $0; seq 1500 | xargs touch; truncate -s 3K 1; truncate -s 7K 1500' $MNT/large
     zfs snapshot large@one`,
    box.file('large'),
  );
  await app.tab('Snapshots');
  await expect(app.file('1 3 K')).toBeVisible();
  await app.page.getByRole('grid', { name: 'Files' }).evaluate((list) => list.scrollTo(0, list.scrollHeight));
  await expect(app.file('1500 7 K')).toBeVisible();
});

test('snapshots are taken, held, cloned, rolled back, destroyed and scheduled', async ({ app, box }) => {
  await box.sh(
    'zpool create tank "$1"; for n in 1 2 3; do head -c 1M /dev/urandom > $MNT/tank/f; zfs snapshot tank@s$n; done',
    box.file('a'),
  );

  await test.step('take, rename, hold, bookmark and clone', async () => {
    await app.tab('Snapshots');
    await app.button('Snapshot…').click();
    await app.fill('Name', 'last');
    await app.confirm();
    await app.choose('Manage last', 'Rename…');
    await app.fill('New name', 's4');
    await app.confirm();
    await app.choose('Manage s1', 'Advanced', 'Hold');
    await expect(app.page.getByLabel('Held')).toBeVisible();
    await app.choose('Manage s1', 'Release');
    await app.choose('Manage s4', 'Advanced', 'Bookmark');
    await app.choose('Manage s4', 'Roll back…');
    await app.button('Clone instead…').click();
    await app.confirm();
  });

  await test.step('roll back and destroy', async () => {
    await box.sh('touch $MNT/tank/unsaved');
    await app.tab('Snapshots');
    await app.choose('Manage s3', 'Roll back…');
    for (const lost of ['Clone tank/tank-s4', 'Snapshot tank@s4', 'Bookmark tank#s4', 'The new unsaved'])
      await app.sees(lost);
    await app.confirm();
    await app.choose('Manage s2', 'Destroy…');
    await app.sheet.getByLabel('And all through').selectOption('tank@s1');
    await app.sees(/It frees 2(\.\d)? MiB/);
    await app.confirm();
    expect(await box.sh('zfs list -Ht all -o name; ls $MNT/tank')).toBe('tank\ntank@s3\nf');
  });

  await test.step('schedule', async () => {
    await app.page.getByRole('switch', { name: 'Automatic snapshots' }).click();
    await expect(app.moment('Automatic')).toBeVisible();
    await app.button('Edit the schedule').click();
    await expect(app.sheet.getByLabel('Keep', { exact: true })).toHaveValue('A year');
    await app.shoot('schedule-preset');
    await app.sheet.getByLabel('Keep', { exact: true }).selectOption('Custom');
    await app.fill('Hourly', 'many');
    await app.sees('Correct “Hourly”.');
    await app.shoot('schedule-custom');
    await app.fill('Hourly', '48');
    await app.sees('Back 2 days');
    await app.isAccessible();
    await app.confirm();
    expect(await box.sh('poolbar schedule list; zfs clone tank@s3 tank/c')).toMatch(/tank +0 +48 +30/);
  });

  await test.step('promote a clone', async () => {
    await app.tab('Datasets');
    await app.choose('Manage tank/c', 'Promote');
    await expect.poll(() => box.sh('zfs get -Ho value origin tank')).toBe('tank/c@s3');
  });
});

test('a schedule that would remove snapshots of a child asks first, and one that stops is shown', async ({
  app,
  box,
}) => {
  await box.sh(`truncate -s 256M a; zpool create tank a; zfs create tank/child
    for day in 1 2 3; do zfs snapshot -o poolbar:periods=frequent tank/child@auto-2026-01-0$day-000000Z; done`);
  const old = () => box.sh('zfs list -Ht snapshot -o name tank/child | grep -c 2026-01 || :');
  await app.sees('tank');
  await app.tab('Snapshots');
  await app.page.getByRole('switch', { name: 'Automatic snapshots' }).click();
  await expect(app.sheet.getByLabel('What will be removed')).toContainText(/tank\/child \(\w+, Jan 2/);
  expect(await old()).toBe('3');
  await app.confirm();
  expect(await old()).toBe('0');

  await box.refusal('poolbar schedule set tank --frequent 2 --recursive --before false; poolbar schedule run');
  await app.sees('Snapshots have stopped');
  await app.go('Backups');
  await app.sees('The --before command ended with status 1');
});

test('a backup is set up, verified, shows its failure, and is recovered from', async ({ app, box }) => {
  await box.sh(`truncate -s 256M a b; zpool create tank a; zpool create vault b
    zfs create tank/child; echo safe | tee $MNT/tank/f > $MNT/tank/child/f`);
  await app.sees('vault');
  await app.go('Backups');

  await test.step('set up and verify', async () => {
    await app.button('Back up a pool…').click();
    await app.isAccessible();
    await app.confirm();
    await app.sees('Last backed up just now');
    await app.button('Verify tank to vault').click();
    await app.sees('Verified just now');
    await app.sees(/Oldest backup\w+, \w+ \d+, .*Keeps a year.*Space used[\d.]+ [KM]iB/);
    await app.shoot('job-of-dataset');
    await app.button('Edit tank to vault').click();
    await app.sheet.getByLabel('Keep', { exact: true }).selectOption('Custom');
    await app.fill('Yearly', '3');
    await app.confirm();
    await app.sees('12 monthly, 3 yearly');
  });

  await test.step('a yes covers only the losses that were shown', async () => {
    const writeAndSnapshot = (copy, label) =>
      box.sh(`zfs set readonly=off ${copy}; zfs mount ${copy}; echo x > $MNT/${copy}/g; zfs snapshot ${copy}@${label}`);
    await writeAndSnapshot('vault/tank', 'theirs');
    await app.button('Back up now').click();
    await expect(app.sheet.getByLabel('What will be lost')).toHaveText('vault/tank@theirs');
    await writeAndSnapshot('vault/tank/child', 'later');
    await app.button('Back up anyway').click();
    await expect(app.sheet.getByLabel('What will be lost')).toHaveText('vault/tank/child@later');
    await app.button('Cancel').click();
    await app.sees('The last run failed');
    await expect(app.page.getByRole('navigation').getByLabel('Needs attention')).toBeVisible();
    await app.isAccessible();
    expect(await box.sh('zfs list -Hro name -t snapshot vault | grep -v @backup-')).toBe('vault/tank/child@later');
  });

  await test.step('the past runs tell the failures from the success', async () => {
    await app.button('Past runs of tank to vault').click();
    await expect(app.sheet.getByRole('listitem')).toHaveText([/^Failed/, /^Failed/, /^Backed up/]);
    await app.isAccessible();
    await app.shoot('past-runs');
    await app.button('Close').click();
    await expect(app.sheet).toHaveCount(0);
  });

  await test.step('recover', async () => {
    await app.button('Recover tank to vault').click();
    await app.sheet.getByLabel('As it was on').waitFor();
    await app.isAccessible();
    await app.button('Recover').click();
    await app.sees('Recovered 2 datasets');
    expect(await box.sh('cd $MNT/tank/tank-recovered; cat f child/f')).toBe('safe\nsafe');
  });
});
