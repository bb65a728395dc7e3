import { homedir } from 'node:os';
import { clipboard, dialog, ipcMain, nativeImage } from 'electron';
import { PoolbarError } from '../common/errors';
import { CALL_CHANNEL, type Answer } from '../contract/bridge';
import { desktopRequests, type DesktopMethod, type WindowParams, type WindowResult } from '../contract/desktop';
import { HELPER_EXPLANATION } from '../platform/helper';
import { version } from '../platform/installation';
import { logFolder } from '../platform/locations';
import { commandsInstalled, installCommands, removeCommands, userCommandsFolder } from '../platform/shell-commands';
import { failureOfRequest } from '../service/requests/answer';
import type { ServiceMethod } from '../service/requests/handler';
import type { Service } from '../service/service';
import { setHelper } from './helper';
import type { Keychain } from './keychain';
import { opensAtLogin, setOpensAtLogin } from './login-item';
import { openFile, openFolder, showFile } from './opening';
import { hasKeychain } from './safe-storage';
import { Terminal } from './terminal';
import { appPixels } from './tray/icons';
import type { MainWindow } from './window';

export interface Owned {
  service: Service;
  keychain: Keychain;
}

type Handlers = {
  [M in DesktopMethod]: (params: WindowParams<M>) => Promise<WindowResult<M> | void> | WindowResult<M> | void;
};

async function choose(window: MainWindow, { what, near }: WindowParams<'desktop.choose'>): Promise<string[]> {
  const parent = window.browserWindow;
  if (!parent) return [];
  if (what === 'new-file')
    return [(await dialog.showSaveDialog(parent, { defaultPath: near })).filePath].filter(Boolean);
  const properties = (
    {
      files: ['openFile', 'multiSelections'],
      folder: ['openDirectory', 'createDirectory'],
      folders: ['openDirectory', 'multiSelections'],
    } as const
  )[what];
  return (await dialog.showOpenDialog(parent, { defaultPath: near, properties: [...properties] })).filePaths;
}

/** Answers the window. It can be open before the service is ours, so each request waits for that. */
export function serveWindow(window: MainWindow, owned: Promise<Owned>): void {
  const terminal = new Terminal((message) => window.send(message));
  const abandonable = new Map<number, AbortController>();
  const handlers: Handlers = {
    async 'desktop.facts'() {
      const allowed = await (await owned).service.helper.isAllowed();
      return {
        home: homedir(),
        version: version(),
        hasKeychain: await hasKeychain(),
        helper: process.getuid?.() === 0 ? 'unneeded' : allowed ? 'installed' : 'missing',
        helperExplanation: HELPER_EXPLANATION,
        opensAtLogin: await opensAtLogin(),
        commandsFolder: userCommandsFolder(),
        commandsInstalled: await commandsInstalled(userCommandsFolder()),
      };
    },
    async 'desktop.ready'() {
      const { service } = await owned;
      window.ready();
      return service.state;
    },
    'desktop.closePage'({ place }) {
      const isOnlyRequest = abandonable.size <= 1;
      if (isOnlyRequest && !terminal.isOpen) window.closePage(place);
    },
    'desktop.choose': (params) => choose(window, params),
    'desktop.openFolder': ({ path }) => openFolder(path),
    'desktop.showFile': ({ path }) => showFile(path),
    'desktop.openFile': ({ path }) => openFile(path),
    'desktop.dragOut'({ paths }) {
      const icon = nativeImage.createFromBitmap(appPixels(32), { width: 32, height: 32 });
      window.browserWindow?.webContents.startDrag({ file: paths[0] ?? '', files: paths, icon });
    },
    'desktop.abandon': ({ id }) => abandonable.get(id)?.abort(),
    'desktop.openLogs': () => openFolder(logFolder()),
    'desktop.setHelper': async ({ installed }) => setHelper((await owned).service, installed),
    'desktop.setOpensAtLogin': ({ enabled }) => setOpensAtLogin(enabled),
    'desktop.setCommands': ({ installed }) => (installed ? installCommands : removeCommands)(userCommandsFolder()),
    'clipboard.read': () => clipboard.readText(),
    'clipboard.write': ({ text }) => clipboard.writeText(text),
    'keychain.set': async ({ dataset, passphrase }) => (await owned).keychain.set(dataset, passphrase),
    'terminal.open': ({ columns, rows }) => terminal.open(columns, rows),
    'terminal.resize': ({ columns, rows }) => terminal.resize(columns, rows),
    'terminal.write': ({ text }) => terminal.write(text),
  };

  const answerHere = async <M extends DesktopMethod>(method: M, params: unknown): Promise<unknown> =>
    handlers[method](desktopRequests[method].params.parse(params) as WindowParams<M>);

  ipcMain.handle(
    CALL_CHANNEL,
    async (event, method: string, params: unknown, id?: number): Promise<Answer<unknown>> => {
      const controller = new AbortController();
      if (id) abandonable.set(id, controller);
      try {
        if (!window.owns(event.senderFrame)) throw new PoolbarError('refused', 'Only Poolbar’s own page may ask.');
        if (Object.hasOwn(handlers, method))
          return { result: (await answerHere(method as DesktopMethod, params)) ?? null };
        const { service } = await owned;
        const result = await service.answer(method as ServiceMethod, params, controller.signal);
        // The state is sent in batches, and must not arrive after the answer that caused it.
        if (
          /^(action\.run|pool\.open|mount\.|volume\.(at|de)tach|service\.|settings\.set|schedule\.(set|remove)|backup\.(add|run|remove|verify|recover))/.test(
            method,
          )
        )
          window.showState(service.state);
        return { result };
      } catch (error) {
        return { failure: failureOfRequest(error) };
      } finally {
        abandonable.delete(id ?? 0);
      }
    },
  );
}
