import { app } from 'electron';
import { errorOfBackup, shortfallOfBackup } from '../common/backups/report-text';
import { toFailure } from '../common/errors';
import { logError } from '../platform/log';
import { OLDER_PROGRAM, wasReplaced } from '../service/process/upgrade';
import { failureOfRequest } from '../service/requests/answer';
import { Poller } from '../service/watch/poller';
import type { Owned } from './ipc';
import { notify } from './notifications';
import { openFolder } from './opening';
import { askAboutOpenFiles } from './quit';
import { beforeSleep } from './sleep';
import type { TrayActions } from './tray/menu';
import { createTray } from './tray/tray';
import type { MainWindow } from './window';

const BATCH_MS = 30;

function trayActions({ service }: Owned, window: MainWindow): TrayActions {
  // Not a notification: those can be turned off, and an unsigned app on a Mac has none.
  const complain = (error: unknown): void => void window.show({ kind: 'failure', failure: failureOfRequest(error) });
  const ask: TrayActions['ask'] = (method, params, success) => {
    const letsGo = 'kind' in params && params.kind === 'eject';
    service.answer(method, params).then(
      () => success && notify(success, ''),
      async (error) => {
        if (!letsGo || toFailure(error).code !== 'busy') return complain(error);
        const choice = await askAboutOpenFiles(window, error, 'Eject');
        if (choice) ask(method, { ...params, force: choice === 'force' });
      },
    );
  };
  const backUp = async (name: string): Promise<void> => {
    const report = await service.answer('backup.runJob', { name });
    const error = errorOfBackup(report);
    if (error) throw error;
    const shortfall = shortfallOfBackup(report);
    notify(`The backup ${name} is ${shortfall ? 'not whole' : 'done'}`, shortfall ?? '');
  };
  return {
    backUp: (name) => void backUp(name).catch(complain),
    ask,
    show: (message) => window.show(message),
    openFolder: (path) => void openFolder(path).catch(complain),
    quit: () => app.quit(),
  };
}

/** Keeps the tray and the window showing the service's state. */
export function showService(owned: Owned, window: MainWindow): void {
  const { service, keychain } = owned;
  const showInTray = createTray(trayActions(owned, window));
  const show = (): void => {
    const { state } = service;
    batch = undefined;
    showInTray(state);
    window.showState(state);
    keychain.unlockNewPools(state).catch(logError);
  };
  let batch: NodeJS.Timeout | undefined;
  service.on('state', () => (batch ??= setTimeout(show, BATCH_MS)));
  show();

  service.alerts.on('alert', (title, body, over) => {
    const showAsNotice = (): void => {
      service.notices.add(`${title}. ${body}`, over && (() => over.aborted));
      over?.addEventListener('abort', () => service.emit('state'));
    };
    notify(title, body, { onClick: () => window.show(), onFailure: showAsNotice, over });
  });
  service.passphraseOf = (poolGuid, dataset) => keychain.passphraseOf(poolGuid, dataset);
  service.secrets = keychain;

  beforeSleep(() => service.syncBeforeSleep());

  const poller = new Poller(service.readings);
  service.on('state', () => poller.schedule());
  poller.setWindowVisible(window.isVisible);
  service.rest.setWindowVisible(window.isVisible);
  service.rest.begin();
  window.on('visibility', (visible) => {
    poller.setWindowVisible(visible);
    service.rest.setWindowVisible(visible);
    if (visible && wasReplaced()) service.notices.add(OLDER_PROGRAM, () => !wasReplaced());
  });
}
