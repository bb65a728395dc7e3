import './service/process/thread-pool';
import { app, dialog } from 'electron';
import { messageOf } from './common/errors';
import { leaveAppImage } from './desktop/launch/appimage';
import { reduceFootprint } from './desktop/launch/footprint';
import { claimInstance, setApplicationMenu } from './desktop/launch/instance';
import { serveWindow, type Owned } from './desktop/ipc';
import { Keychain } from './desktop/keychain';
import { openedAtLogin } from './desktop/login-item';
import { showService } from './desktop/presence';
import { quitCleanly } from './desktop/quit';
import { desktopHasTray } from './desktop/tray/tray';
import { MainWindow } from './desktop/window';
import { logError } from './platform/log';
import { takeOver } from './service/process/owner';
import { prepareStateFolder } from './service/process/state-folder';
import type { Service } from './service/service';

async function main(): Promise<void> {
  if (process.env.APPIMAGE && (await leaveAppImage())) return app.exit(0);
  reduceFootprint();
  prepareStateFolder();
  const window = new MainWindow();
  if (!claimInstance(window)) return app.exit(0);
  // Electron's default is a dialog that blocks the process, and with it every command.
  process.on('unhandledRejection', logError).on('uncaughtException', logError);

  let service: Service | null = null;
  const owned = takeOver().then((taken): Owned => {
    service = taken;
    // The life cycle logs a failure to start, and the state shows it.
    taken.lifeCycle.start().catch(() => undefined);
    return { service: taken, keychain: new Keychain(taken) };
  });
  quitCleanly(
    window,
    () => service?.state,
    async (force) => service?.lifeCycle.shutDown(force),
  );
  serveWindow(window, owned);

  await app.whenReady();
  setApplicationMenu(window);
  if (openedAtLogin() && (await desktopHasTray())) app.dock?.hide();
  else window.show();
  showService(await owned, window);
}

main().catch((error) => {
  logError(error);
  // eslint-disable-next-line no-restricted-syntax -- The app is about to exit, and may have no window.
  dialog.showErrorBox('Poolbar could not open', messageOf(error));
  app.exit(1);
});
