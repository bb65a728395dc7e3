// A protected folder in the window: its versions, its timeline and its job's card.

import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { expect, test } from './support/app';
import { landscape } from './support/household';

const PICTURES = ['Beach', 'Fjord', 'Harbour', 'Midnight sun', 'Summit'];

function noonBefore(days) {
  const noon = new Date();
  noon.setDate(noon.getDate() - days);
  noon.setHours(12, 0, 0, 0);
  return noon;
}

/** A snapshot gets its date from the guest's clock. */
const backUpAt = (box, time) =>
  box.sh(
    `trap 'poolbar exec -- busybox date -s @$(date +%s)' EXIT
     poolbar exec -- busybox date -s @$1; poolbar backup run docs`,
    `${time / 1000}`,
  );

test('a protected folder goes back to yesterday', async ({ app, box }) => {
  const { page } = app;
  const folder = `${box.work}/Documents`;
  const plan = `${folder}/Garden plan.md`;
  const [lastWeek, yesterday] = [noonBefore(7), noonBefore(1)];
  const nameOf = (day) =>
    page.evaluate(
      (time) => new Date(time).toLocaleDateString(undefined, { weekday: 'short', day: 'numeric', month: 'short' }),
      +day,
    );
  mkdirSync(`${folder}/Lofoten`, { recursive: true });
  for (const [at, name] of PICTURES.entries()) writeFileSync(`${folder}/Lofoten/${name}.png`, landscape(at));
  await box.sh(`truncate -s 256M a; zpool create vault a; echo big > Documents/film.iso
    poolbar backup add ./Documents vault/docs --name docs --when plugged-in --exclude '*.iso'`);
  writeFileSync(plan, 'Roses\n');
  await backUpAt(box, lastWeek);
  writeFileSync(plan, 'Roses and tulips\n');
  await backUpAt(box, yesterday);
  writeFileSync(plan, 'Gravel\n');
  rmSync(`${folder}/Lofoten/Fjord.png`);
  await box.sh('poolbar backup run docs');

  await test.step('from a dropped file to yesterday’s version in its place, in 3 clicks', async () => {
    writeFileSync(plan, 'In no backup yet\n');
    await app.drop(plan);
    const clicks = await app.countClicks(async () => {
      await expect(app.sheet.getByRole('radio')).toHaveCount(3);
      await app.sheet.getByLabel(await nameOf(yesterday)).check();
      await expect(app.sheet.getByLabel('Preview')).toContainText('Roses and tulips');
      await app.isAccessible();
      await app.shoot('folder-versions');
      await app.sheet.getByRole('button', { name: 'Restore…' }).click();
      await app.sees('Replaces 1 item');
      await app.shoot('folder-restore');
      await app.confirm();
    });
    expect([readFileSync(plan, 'utf8'), clicks]).toEqual(['Roses and tulips\n', 3]);
  });

  await test.step('Undo brings back what no run had seen', async () => {
    await app.button('Undo').click();
    await app.sees('The restore is undone');
    expect(readFileSync(plan, 'utf8')).toBe('In no backup yet\n');
  });

  await test.step('the card has its oldest backup and what was left out, and is paused and edited', async () => {
    const card = page.getByRole('region', { name: 'docs', exact: true });
    const job = async () => (await box.request('backup.list', {}))[0];
    await app.go('Backups');
    await expect(card).toContainText(`Oldest backup${await nameOf(lastWeek)}`);
    await app.isAccessible();
    await app.shoot('job-of-folder');
    await app.button('1 item').click();
    await expect(app.sheet.getByRole('listitem')).toHaveText(['film.iso']);
    await app.shoot('job-left-out');
    await app.button('Close').click();
    await expect(app.sheet).toHaveCount(0);

    await app.button('Pause docs').click();
    await expect(card).toContainText('Paused.');
    await app.button('Edit docs').click();
    await app.fill('Leave out', '*.iso\nnode_modules/');
    await app.sheet.getByLabel('Keep', { exact: true }).selectOption('Custom');
    for (const rule of ['The newest', 'Hourly', 'Daily', 'Weekly', 'Monthly']) await app.fill(rule, '0');
    await expect(app.sheet.getByLabel('What will be removed')).toContainText(await nameOf(yesterday));
    await app.isAccessible();
    await app.shoot('job-edit-custom');
    await app.sheet.getByLabel('Keep', { exact: true }).selectOption('Ten years');
    await app.shoot('job-edit');
    await app.confirm();
    expect(await job()).toMatchObject({ paused: true, patterns: ['*.iso', 'node_modules/'], keep: { yearly: 10 } });
    await app.button('Resume docs').click();
    await expect.poll(async () => (await job()).paused).toBeFalsy();
  });

  await test.step('the timeline goes to a date, and a lost picture comes back from the grid', async () => {
    await app.button('Browse docs').click();
    await app.button('Go to a date').click();
    await app.fill('Date', noonBefore(4).toLocaleDateString('sv'));
    await app.shoot('go-to-date');
    await app.confirm();
    await expect(app.moment(await nameOf(lastWeek))).toHaveAttribute('aria-selected', 'true');
    for (const row of ['Garden plan.md changed 6 B', 'Lofoten changed']) await expect(app.file(row)).toBeVisible();
    await app.shoot('folder-timeline');

    await app.file('Lofoten').dblclick();
    await app.button('Show as a grid').click();
    await expect(page.locator('.file-tile img')).toHaveCount(PICTURES.length);
    await app.file('Beach').click();
    await page.keyboard.press('ArrowRight');
    await expect(app.file('Fjord.png deleted')).toHaveAttribute('aria-selected', 'true');
    await app.isAccessible();
    await app.shoot('folder-grid');
    await app.button('Restore…').click();
    await app.confirm();
    expect(readFileSync(`${folder}/Lofoten/Fjord.png`).equals(landscape(1))).toBe(true);
    await app.button('Show as a list').click();
  });

  await test.step('a search finds a deleted file under the folder’s own name', async () => {
    rmSync(plan);
    await page.getByLabel('Search all backups').fill('garden');
    await expect(app.file(/^Garden plan.md Documents · .* deleted/)).toBeVisible();
    await app.shoot('folder-search');
    await app.button('Restore Garden plan.md').click();
    await app.confirm();
    expect(existsSync(plan)).toBe(true);
  });
});
