import { sleep } from '../../electron/common/async';
import { App } from '../support/app';
import { Desktop } from '../support/desktop';
import { inGuest } from './commands';
import { growthRow, row, time } from './measure';

/** A channel program makes hundreds of things in one transaction. */
const repeat = (install, first, last, statement) =>
  install.sh(
    'echo "$1" | zfs program -t 100000000 -m 104857600 tank - >/dev/null',
    `for n = ${first}, ${last} do assert(${statement} == 0) end`,
  );

/** The longest that the window went without a frame while something was done in it. */
export async function longestStall(page, work) {
  await page.evaluate(
    `window.stall = 0; (function watch(last) { requestAnimationFrame((now) => { stall = Math.max(stall, now - (last ?? now)); watch(now); }); })()`,
  );
  await work();
  return [await page.evaluate('stall')];
}

async function scroll(page) {
  await page.mouse.move(700, 400);
  for (let step = 0; step < 30; step++) await page.mouse.wheel(0, 900);
}

export async function* app(install) {
  await install.sh('truncate -s 8G a; zpool create tank a');
  const desktop = await Desktop.start();
  let running;
  const launch = async () => {
    running = await App.launch(install);
    await running.page.waitForFunction(() => performance.getEntriesByName('first-contentful-paint').length > 0);
  };
  yield row('Launch to first paint', 's', await time(3, launch, () => running?.kill()));
  const { page } = running;
  const snapshot = async () => {
    await running.button('Snapshot now').click();
    await page.getByText('Took the snapshot').waitFor();
  };
  yield row('Click on Snapshot now to its result', 's', await time(3, snapshot, () => sleep(4500)));

  const listWith = async (first, last) => {
    await install.sh('zfs snapshot tank@base 2>/dev/null || :');
    await repeat(install, first, last, 'zfs.sync.clone("tank@base", "tank/d" .. n)');
    await sleep(4000);
    return time(3, () => install.sh('zfs list'));
  };
  const hundred = await listWith(1, 100);
  const thousand = await listWith(101, 1000);
  const size = { of: 'in the guest', seconds: await inGuest(install, 3, 'zfs list'), atMost: 1.5 };
  yield growthRow('`zfs list`: 1,000 datasets against 100', thousand, hundred, 10, size);

  await running.tab('Datasets');
  await page.locator('[aria-setsize="1001"]').first().waitFor();
  const filter = () => page.getByLabel('Filter datasets').pressSequentially('tank/d99', { delay: 50 });
  yield row(
    'Longest frame, scrolling and filtering 1,000 datasets',
    'ms',
    await longestStall(page, () => scroll(page).then(filter)),
  );
  await running.kill();
  desktop.stop();
}

export async function* folders(install) {
  await install.sh('truncate -s 8G a; zpool create tank a');
  const running = await App.launch(install);
  const { page } = running;
  const openWith = async (files) => {
    await install.sh(
      `poolbar exec -- sh -c 'mkdir $0; cd $0; seq ${files} | xargs touch' $MNT/tank/files${files}; zfs snapshot tank@with${files}`,
    );
    await running.tab('Overview');
    await running.tab('Snapshots');
    await running.file(`files${files} `).click({ trial: true, timeout: 120_000 });
    return time(1, async () => {
      await running.file(`files${files} `).dblclick();
      await page.locator(`[aria-rowcount="${files}"]`).first().waitFor({ timeout: 300_000 });
    });
  };
  const fewer = await openWith(10_000);
  const more = await openWith(100_000);
  const listing = await inGuest(install, 3, `ls -f ${install.mnt}/tank/files100000`);
  const size = { of: '`ls` in the guest', seconds: listing, atMost: 10 };
  yield growthRow("Opening a snapshot's folder: 100,000 files against 10,000", more, fewer, 10, size);
  yield row('Longest frame, scrolling 100,000 files', 'ms', await longestStall(page, () => scroll(page)));
  await running.kill();
}
