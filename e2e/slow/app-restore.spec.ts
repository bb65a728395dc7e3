import { closeSync, openSync, readFileSync } from 'node:fs';
import { expect, test } from '../support/app';

test('an Undo hides no version, and the window spares a file that is open', async ({ app, box }) => {
  const path = `${box.mnt}/tank/plan`;
  await box.sh(
    `zpool create tank "$1"; zpool create vault "$2"; cd $MNT/tank
     echo oldest > plan; zfs snapshot tank@zero; poolbar backup tank vault/copy
     echo older > plan; zfs snapshot tank@one; echo last > plan; zfs snapshot tank@two; rm plan; poolbar backup tank vault/copy
     zfs list -Ht snapshot -o name tank | sed '/@one$/,$d' | xargs -n1 zfs destroy`,
    ...[box.file('a'), box.file('b')],
  );
  const chooseVersion = async (text) => {
    await app.file('plan').click();
    await app.button('Versions…').click();
    await expect(app.sheet.getByRole('radio')).toHaveCount(3);
    await app.sheet.getByLabel(text).check();
    await app.shoot('versions');
    await app.isAccessible();
    await app.sheet.getByRole('button', { name: 'Restore…' }).click();
  };
  const undo = () => app.button('Undo').last().click();
  await app.go('tank');
  await app.tab('Snapshots');
  await app.page.getByLabel('Search all snapshots').fill('plan');

  await test.step('restore an older version of a hit, undo it, and restore the hit', async () => {
    await chooseVersion('· one');
    await app.confirm();
    expect(readFileSync(path, 'utf8')).toBe('older\n');
    await undo();
    await app.sees('The restore is undone.');
    expect(await box.sh('poolbar find plan | cut -f2; poolbar history $MNT/tank/plan | grep -o "tank@.*"')).toBe(
      'tank@two\ntank@two\ntank@one',
    );
    await app.page.getByLabel('Search all snapshots').fill('pla');
    await app
      .file(/^plan.*deleted/)
      .getByRole('button')
      .click();
    await app.confirm();
    expect(readFileSync(path, 'utf8')).toBe('last\n');
  });

  await test.step('a version that only the backup has, over a file that is open', async () => {
    const file = openSync(path, 'a');
    try {
      await chooseVersion('on the backup vault');
      await app.sees(`(${process.pid}) has plan open for writing`);
      await expect(app.sheet.locator('[type=submit]')).toBeDisabled();
      await app.shoot('restore-open-file');
      await app.sheet.getByLabel('Restore anyway').check();
      await app.isAccessible();
      await app.confirm();
    } finally {
      closeSync(file);
    }
    expect(readFileSync(path, 'utf8')).toBe('oldest\n');
  });

  await test.step('Undo under a file that is open', async () => {
    const file = openSync(path, 'a');
    try {
      await undo();
      await expect(app.sheet).toContainText('open for writing');
      expect(readFileSync(path, 'utf8')).toBe('oldest\n');
      await app.shoot('undo-open-file');
      await app.sheet.getByLabel('Undo anyway').check();
      await app.confirm();
    } finally {
      closeSync(file);
    }
    expect(readFileSync(path, 'utf8')).toBe('last\n');
  });
});

test('odd names deep down are browsed, previewed, opened and restored beside', async ({ app, box }) => {
  const DOWN =
    'cd $MNT/tank; name=$(printf d%.0s $(seq 250)); for n in $(seq 17); do mkdir -p $name; cd -P $name; done';
  await box.sh(
    `zpool create tank "$1"; ${DOWN}; name=$'odd\\xe9'$(printf n%.0s $(seq 247)).txt
     echo earlier > $name; zfs snapshot tank@s; echo later > $name`,
    box.file('a'),
  );
  await app.tab('Snapshots');
  await app.page.getByLabel('Search all snapshots').fill('odd');
  await app.file('odd').click({ button: 'right' });
  await app.page.getByRole('menuitem', { name: 'Show in its folder' }).click();
  await app.file(/txt changed/).click();
  await app.button('Preview').click();
  await app.sees('-earlier+later');
  await app.file('odd').dblclick();
  await expect.poll(() => box.sh('cat "$(cat ../home/opened)" || :')).toBe('earlier');
  await app.button('Restore…').click();
  await app.sheet.getByLabel('Put it').selectOption('beside');
  await app.confirm();
  expect(await box.sh(`${DOWN}; cat ./*\\).txt ./*n.txt`)).toBe('earlier\nlater');
  await app.button('Undo').click();
  await expect.poll(() => box.sh(`${DOWN}; ls -A | wc -l`)).toBe('1');
});
