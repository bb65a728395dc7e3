import { app, dialog, powerMonitor } from 'electron';
import { whatStops } from '../common/backups/what-stops';
import { messageOf, toFailure } from '../common/errors';
import type { AppState } from '../contract/state';
import { logError, passOver } from '../platform/log';
import type { MainWindow } from './window';

/** Asks what to do about files that are open. Null means do nothing. */
export async function askAboutOpenFiles(
  window: MainWindow,
  error: unknown,
  verb: string,
): Promise<'again' | 'force' | null> {
  const question: Electron.MessageBoxOptions = {
    type: 'warning',
    message: messageOf(error),
    detail:
      toFailure(error).code === 'busy'
        ? `Close those programs or connections, and try again. If you ${verb.toLowerCase()} anyway, they lose whatever they have not saved.`
        : `If you ${verb.toLowerCase()} anyway, data may be lost.`,
    buttons: ['Try again', 'Cancel', `${verb} anyway`],
    cancelId: 1,
  };
  const { response } = await window.asParent((parent) => dialog.showMessageBox(parent, question));
  return (['again', null, 'force'] as const)[response] ?? null;
}

/** Says what would stop, if anything would, and returns whether the user still wants to quit. */
async function agreesToQuit(window: MainWindow, state: AppState | undefined): Promise<boolean> {
  const stopping = state ? whatStops(state) : [];
  if (stopping.length === 0) return true;
  const question: Electron.MessageBoxOptions = {
    type: 'question',
    message: 'Quit Poolbar?',
    detail: [...stopping, 'To let it go on working, close the window instead.'].join('\n\n'),
    buttons: ['Quit', 'Cancel'],
    cancelId: 1,
  };
  return (await window.asParent((parent) => dialog.showMessageBox(parent, question))).response === 0;
}

/** Makes every way of quitting unmount, export and power off first. */
export function quitCleanly(
  window: MainWindow,
  stateNow: () => AppState | undefined,
  shutDown: (force: boolean) => Promise<void>,
): void {
  let quitting = false;
  const quit = async (force: boolean): Promise<void> => {
    try {
      await shutDown(force);
    } catch (error) {
      logError(error);
      const choice = force ? 'leave' : await askAboutOpenFiles(window, error, 'Quit');
      if (choice === null) return void (quitting = false);
      if (choice !== 'leave') return quit(choice === 'force');
    }
    app.exit(0);
  };
  const askAndQuit = async (): Promise<void> => {
    if (await agreesToQuit(window, stateNow()).catch(passOver('Asking whether to quit', true))) await quit(false);
    else quitting = false;
  };
  app.on('before-quit', (event) => {
    event.preventDefault();
    if (!quitting) void askAndQuit();
    quitting = true;
  });
  // Nobody is there to answer a question. Chromium sets its own handlers when it starts, so ours come after.
  void app.whenReady().then(() => {
    for (const signal of ['SIGTERM', 'SIGINT', 'SIGHUP']) process.on(signal, () => void quit(true));
    powerMonitor.on('shutdown', (event?: Electron.Event) => {
      event?.preventDefault();
      void quit(true);
    });
  });
}
