import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import AxeBuilder from '@axe-core/playwright';
import { _electron, chromium, expect } from '@playwright/test';
import { Desktop } from './desktop';
import { test as base } from './fixtures';
import { project, runtime } from './install';
import { waitForExit } from './processes';

/** The real app on an install. If it still runs after the test, it is killed. */
export class App {
  errors = [];

  static async launch(install, flags = []) {
    const app = new App();
    app.install = install;
    // Stands in for the file manager.
    writeFileSync(join(install.bin, 'xdg-open'), '#!/bin/sh\necho "$1" >> "$HOME/opened"\n', { mode: 0o755 });
    const [executablePath, ...args] = runtime().app;
    const env = { ...install.env, SHELL: '/bin/bash' };
    app.electron = await _electron.launch({
      executablePath,
      args: [...args, '--no-sandbox', '--disable-gpu', ...flags],
      env,
      colorScheme: null,
    });
    app.process = app.electron.process();
    install.afterTest(() => app.kill());
    return app.watch(await app.electron.firstWindow());
  }

  /** The window of an app that was started with --remote-debugging-port. A packaged app's main process is closed to us. */
  static async attach(port) {
    let context;
    await expect(
      async () => ([context] = (await chromium.connectOverCDP(`http://127.0.0.1:${port}`)).contexts()),
    ).toPass({ timeout: 60_000 });
    return new App().watch(context.pages()[0] ?? (await context.waitForEvent('page')));
  }

  watch(page) {
    this.page = page;
    page.on('pageerror', (error) => this.errors.push(error.message));
    page.setDefaultTimeout(30_000);
    this.sheet = page.locator('.sheet');
    return this;
  }

  /**
   * Calls a function in the main process, with Electron's module and `argument`. The debugger can cut into running code,
   * and then loses a result that is collected before that code ends. So the call waits for a turn of its own.
   */
  inMain(work, argument) {
    return this.electron.evaluate(
      (electron, [source, given]) =>
        new Promise((next) => setImmediate(next)).then(() => eval(`(${source})`)(electron, given)),
      [`${work}`, argument],
    );
  }

  /** A real drop, as the system delivers it. */
  async drop(...files) {
    await this.page.locator('main').waitFor();
    const cdp = await this.page.context().newCDPSession(this.page);
    for (const type of ['dragEnter', 'dragOver', 'drop']) {
      await cdp.send('Input.dispatchDragEvent', {
        type,
        x: 500,
        y: 300,
        data: { items: [], files, dragOperationsMask: 1 },
      });
    }
  }

  button(name) {
    return this.page.getByRole('button', { name, exact: true });
  }

  /** A row of the file list, by the start of its name. */
  file(name) {
    return this.page
      .getByRole('grid', { name: 'Files' })
      .getByRole('row', { name: typeof name === 'string' ? new RegExp(`^${name}`) : name });
  }

  moment(name) {
    return this.page
      .getByRole('grid', { name: /^(Snapshots|Backups)$/ })
      .getByRole('row', { name: new RegExp(`\\b${name}\\b`) });
  }

  fill(label, text) {
    return this.sheet.getByLabel(label, { exact: true }).fill(text);
  }

  /** Several items lead through submenus. */
  async choose(menu, ...items) {
    await this.button(menu).click();
    for (const name of items) await this.page.getByRole('menuitem', { name, exact: true }).click();
  }

  /** Presses a sheet's main button, and waits for its work. */
  async confirm() {
    await this.sheet.locator('[type=submit]').click();
    await expect(this.sheet).toHaveCount(0, { timeout: 90_000 });
  }

  /** Returns how many clicks the page gets during a walk through it. */
  async countClicks(walk) {
    await this.page.evaluate(() => {
      globalThis.clicks = 0;
      globalThis.countClick ??= () => globalThis.clicks++;
      window.addEventListener('pointerdown', globalThis.countClick, true);
    });
    await walk();
    return this.page.evaluate(() => globalThis.clicks);
  }

  go(screen) {
    return this.page
      .getByRole('navigation')
      .getByRole('button', { name: new RegExp(`^${screen}`) })
      .click();
  }

  tab(name) {
    return this.page.getByRole('tab', { name }).click();
  }

  sees(text) {
    return expect(this.page.locator('body')).toContainText(text);
  }

  /** Waits until the verdict finds nothing wrong with the pool itself, whatever it says of its backups. */
  seesHealthy() {
    return expect(this.page.getByRole('region', { name: 'Verdict' })).toContainText('ZFS knows of no damage');
  }

  /** Keeps a picture of the smallest window, light and dark, beside those of `npm run screenshots`. */
  async shoot(name) {
    await this.inMain(({ BrowserWindow }) => BrowserWindow.getAllWindows()[0].setSize(900, 600));
    for (const colorScheme of ['dark', 'light']) {
      await this.page.emulateMedia({ colorScheme });
      const path = `${project}/test-results/screens/${name}-${colorScheme}.png`;
      await this.page.screenshot({ path, animations: 'disabled' });
    }
  }

  async isAccessible() {
    const { violations } = await new AxeBuilder({ page: this.page }).setLegacyMode().analyze();
    const serious = violations.filter(({ impact }) => impact === 'serious' || impact === 'critical');
    expect(serious.flatMap(({ id, nodes }) => nodes.map(({ html }) => `${id}: ${html}`))).toEqual([]);
  }

  /** The system's own dialogs can't be clicked from here, so this answers the next one. */
  answerDialog(method, answer) {
    return this.inMain(
      ({ dialog }, [name, result]) => {
        dialog[name] = async (...args) => {
          globalThis.lastDialog = args.at(-1);
          return result;
        };
      },
      [method, answer],
    );
  }

  isVisible() {
    return this.inMain(({ BrowserWindow }) => BrowserWindow.getAllWindows()[0].isVisible());
  }

  /** Ends the app as a crash would. The VM stays. */
  kill() {
    this.killed ??= this.#killGroup();
    return this.killed;
  }

  async #killGroup() {
    // Playwright gives the app a process group. Chromium's other processes are in it, and write to the state folder.
    const { pid, exitCode, signalCode } = this.process;
    if (exitCode === null && signalCode === null) process.kill(-pid, 'SIGKILL');
    await waitForExit(({ group }) => group === pid);
  }
}

export { expect };

export const test = base.extend({
  sharedDesktop: [
    async ({}, use) => {
      const desktop = await Desktop.start();
      await use(desktop);
      desktop.stop();
    },
    { scope: 'worker' },
  ],

  /** A desktop with no tray item and no notification yet. */
  desktop: [
    async ({ sharedDesktop }, use) => {
      sharedDesktop.notifications.length = 0;
      sharedDesktop.item = null;
      await use(sharedDesktop);
    },
    { auto: true },
  ],

  /** The app, which takes over the shared VM. */
  async app({ box }, use) {
    const app = await App.launch(box);
    await app.sees('ZFS is running');
    await use(app);
    await app.kill();
    expect(app.errors).toEqual([]);
  },
});
