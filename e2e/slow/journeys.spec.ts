import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { expect, test } from '../support/app';
import { makeHousehold } from '../support/household';

/** Runs a journey from the pool's screen, and counts the clicks that the page gets. */
function journey(app, title, mostClicks, walk, start = () => app.go('home(?!-)')) {
  return test.step(title, async () => {
    await start();
    expect(await app.countClicks(walk)).toBeLessThanOrEqual(mostClicks);
  });
}

const LOST = ['Beach.png', 'Fjord.png', 'Summit.png'];
const KEPT = ['Ferry home.png', 'Harbour.png', 'Midnight sun.png', 'Red cabins.png'];

test('files come back in a few clicks, and by keyboard alone', async ({ app, box }) => {
  await box.sh('zpool create home "$1"', box.file('a'));
  await makeHousehold(box, 'home');
  const { keyboard } = app.page;
  const taxes = `${box.mnt}/home/Documents/Taxes/Steuererklärung 2025.pdf`;
  const photos = () => readdirSync(`${box.mnt}/home/Photos/Lofoten`).sort();
  const original = readFileSync(`${box.work}/household/Steuererklärung 2025.pdf`, 'utf8');
  const undo = async () => {
    await app.button('Undo').click();
    await app.sees('The restore is undone');
  };
  const findTaxes = async () => {
    await app.tab('Snapshots');
    await app.page.getByLabel('Search all snapshots').waitFor();
    await keyboard.type('ERKL');
    await app.button('Restore Steuererklärung 2025.pdf').click();
    await app.sees('Brings back 1 item');
    await app.isAccessible();
    await app.confirm();
    expect(readFileSync(taxes, 'utf8')).toBe(original);
  };

  await journey(app, 'a deleted file, by part of its name', 3, findTaxes);
  await undo();
  expect(existsSync(taxes)).toBe(false);

  await test.step('a document has a preview, which runs nothing', async () => {
    await app.file('Steuer').click();
    await keyboard.press('Space');
    await expect(app.page.locator('.pdf-pages canvas')).toHaveCount(1);
    expect(await app.page.evaluate(() => globalThis.pdfRan)).toBeUndefined();
    await app.isAccessible();
  });

  const openPhotos = async () => {
    await app.page.getByLabel('Search all snapshots').fill('');
    for (const folder of ['Photos', 'Lofoten']) await app.file(folder).dblclick();
    await expect(app.file('Harbour').locator('img')).toBeVisible();
    await expect(app.page.getByLabel('This folder changed').first()).toBeVisible();
  };
  await journey(
    app,
    'three deleted photos, keeping those added since',
    3,
    async () => {
      await app.page.getByLabel('Show deleted files').click();
      await app.button('Restore 3 deleted items…').click();
      await app.confirm();
      expect(photos()).toEqual([...LOST, ...KEPT].sort());
      await expect(app.file(/deleted/)).toHaveCount(0);
    },
    openPhotos,
  );
  await undo();
  expect(photos()).toEqual(KEPT);

  await journey(app, 'both, by keyboard', 0, async () => {
    const tabTo = async (target, presses, key = 'Tab') => {
      for (let pressed = 0; pressed < presses; pressed++) await keyboard.press(key);
      await expect(target).toBeFocused();
    };
    const confirm = async () => {
      await expect(app.sheet.locator('[type=submit]')).toBeFocused();
      await keyboard.press('Enter');
      await expect(app.sheet).toHaveCount(0);
    };
    const files = app.page.getByRole('grid', { name: 'Files' });
    await app.page.getByRole('tab', { name: 'Overview' }).focus();
    for (const key of ['ArrowRight', 'ArrowRight']) await keyboard.press(key);
    await app.file('Photos').waitFor();
    await keyboard.type('steuer');
    await app.sees('1 match');
    await tabTo(files, 1, 'ArrowDown');
    await keyboard.press('ArrowDown');
    await tabTo(app.button('Restore…'), 3);
    await keyboard.press('Enter');
    await confirm();
    expect(readFileSync(taxes, 'utf8')).toBe(original);

    await expect(app.button('Restore…')).toBeFocused();
    for (const key of ['ControlOrMeta+F', 'ControlOrMeta+A', 'Backspace']) await keyboard.press(key);
    await app.file('Photos').waitFor();
    await tabTo(app.page.getByRole('grid', { name: 'Snapshots' }), 5);
    await tabTo(files, 2);
    for (const [folder, steps] of [
      ['Photos', 2],
      ['Lofoten', 1],
    ]) {
      await app.file(folder).waitFor();
      for (let step = 0; step < steps; step++) await keyboard.press('ArrowDown');
      await keyboard.press('Enter');
    }
    await keyboard.press('Tab');
    await keyboard.press('Space');
    await app.button('Restore 3 deleted items…').waitFor();
    await tabTo(app.button('Restore 3 deleted items…'), 2);
    await keyboard.press('Enter');
    await confirm();
    expect(photos()).toEqual([...LOST, ...KEPT].sort());
  });

  await journey(app, 'learn what holds the space, and free it', 4, async () => {
    const used = async () =>
      Number(await box.sh('zpool sync; zpool wait -t free home; zfs get -Hpo value used home/Videos'));
    const [{ frees }] = JSON.parse(await box.sh('poolbar space home --json')).ranges;
    const before = await used();
    await app.button('Free up space…').click();
    await expect(app.sheet).toContainText(/Wedding, uncut.mov.*Deleted, but in 5 snapshots of home\/Videos/);
    await app.isAccessible();
    await app.sheet.getByRole('button', { name: /^Free 12(\.\d)? MiB/ }).click();
    await app.confirm();
    expect(before - (await used())).toBe(frees);
  });

  await journey(app, 'a first backup, into an empty folder', 4, async () => {
    // Sending two months of snapshots would only add time.
    await box.sh('mkdir drive; zfs destroy -r home@%; zfs snapshot -r home@before-the-accident');
    await app.answerDialog('showOpenDialog', { filePaths: [`${box.work}/drive`] });
    await app.button('Set up a backup…').click();
    await app.button('Choose: Folder').click();
    await app.sees('same disk as the original');
    await app.isAccessible();
    await app.confirm();
    await expect(app.page.getByLabel('Safety')).toContainText('Backed up to home-backup just now', { timeout: 90_000 });
    expect(readdirSync(`${box.work}/drive`)).toEqual(['home-backup.zpool']);
  });

  rmSync(taxes);
  await box.sh('zfs destroy -r home@%');
  await journey(app, 'one file from the backup, to where it was', 3, findTaxes);
  await app.sees('on home-backup');
});

test('a pool is grown, locked, ejected and filled in a click or two', async ({ app, box }) => {
  await box.sh(`truncate -s 128M a b; echo password | zpool create -O encryption=on -O keyformat=passphrase -O pbkdf2iters=100000 home mirror a b
    zfs create home/room; poolbar exec -- dd if=/dev/urandom of=$MNT/home/room/f bs=1M count=52; zpool sync`);
  const available = async () => Number(await box.sh('zfs get -Hpo value available home'));

  await journey(app, 'grow', 2, async () => {
    await app.sees('Nearly full');
    await app.sees('its devices share a disk');
    await app.isAccessible();
    await app.button('Grow…').click();
    await app.confirm();
    expect(await available()).toBeGreaterThan(50 << 20);
  });

  await journey(app, 'put dropped files in', 1, async () => {
    await box.sh('mkdir -p trip/day; echo one > trip/day/f; echo two > note.txt');
    writeFileSync(`${box.mnt}/home/note.txt`, 'mine\n');
    await app.drop(`${box.work}/note.txt`, `${box.work}/trip`);
    await app.confirm();
    expect(await box.sh('cd $MNT/home; cat note.txt "note 2.txt" trip/day/f | xargs; ls -A | wc -l')).toBe(
      'mine two one\n4',
    );
  });

  await journey(app, 'lock', 2, async () => {
    await app.button('Lock home').click();
    await app.sees('Locked.');
    expect(await box.sh('zfs get -Ho value keystatus home')).toBe('unavailable');
  });

  await journey(app, 'eject, and open again', 2, async () => {
    await app.button('Eject home').click();
    await app.sees('Safe to unplug');
    expect(await box.attached()).toEqual([]);
    await app.isAccessible();
    await app.go('home');
    await app.sees('Locked.');
  });

  await test.step('a member that was moved rejoins when it is dropped', async () => {
    await box.sh('zpool export home; mkdir elsewhere; mv b elsewhere; zpool import -d $PWD home');
    await app.sees('Degraded');
    await app.button('Reconnect').click();
    await app.sees('b is still not working');
    await app.drop(`${box.work}/elsewhere/b`);
    await app.sees('b is part of home again');
    expect(await box.sh('zpool list -Ho health home')).toBe('ONLINE');
  });
});
