import { join, resolve } from 'node:path';
import { app, Menu } from 'electron';
import { z } from 'zod';
import { stateFolder } from '../../platform/locations';
import type { MainWindow } from '../window';

/** The files that the app was asked to open. */
const filesToOpen = (): string[] =>
  process.argv
    .slice(1)
    .filter((word) => !word.startsWith('-'))
    .map((word) => resolve(word))
    .filter((path) => path !== resolve(__dirname, '..'));

/** Says whether this is the only app for its state folder. If not, the other one is raised and gets our files. */
export function claimInstance(window: MainWindow): boolean {
  app.setPath('userData', join(stateFolder(), 'app'));
  if (!app.requestSingleInstanceLock(filesToOpen())) return false;
  const raise = (paths: string[]): void =>
    void app.whenReady().then(() => window.show(paths.length > 0 ? { kind: 'drop', paths } : undefined));
  app.on('second-instance', (_, __, ___, files) => raise(z.array(z.string()).catch([]).parse(files)));
  app.on('open-file', (event, path) => {
    event.preventDefault();
    raise([path]);
  });
  app.on('activate', () => raise([]));
  app.on('window-all-closed', () => undefined);
  if (filesToOpen().length > 0) raise(filesToOpen());
  return true;
}

export function setApplicationMenu(window: MainWindow): void {
  const onMac = process.platform === 'darwin';
  // Plain Ctrl keys belong to the terminal.
  const modifier = onMac ? 'Cmd' : 'Ctrl+Shift';
  const file: Electron.MenuItemConstructorOptions[] = [
    { label: 'Protect Folders…', click: () => window.show({ kind: 'protect' }) },
    { label: 'New Pool…', accelerator: `${modifier}+N`, click: () => window.show({ kind: 'newPool' }) },
    { label: 'Open Pool…', accelerator: `${modifier}+O`, click: () => window.show({ kind: 'openPool' }) },
    { type: 'separator' },
    { role: 'close', accelerator: `${modifier}+W` },
    { role: 'quit', accelerator: `${modifier}+Q`, visible: !onMac },
  ];
  const zoom: Electron.MenuItemConstructorOptions[] = [{ role: 'resetZoom' }, { role: 'zoomIn' }, { role: 'zoomOut' }];
  const forMac = (role: 'appMenu' | 'editMenu' | 'windowMenu'): Electron.MenuItemConstructorOptions[] =>
    onMac ? [{ role }] : [];
  const menus = [
    ...forMac('appMenu'),
    { label: 'File', submenu: file },
    ...forMac('editMenu'),
    { label: 'View', submenu: zoom },
  ];
  Menu.setApplicationMenu(Menu.buildFromTemplate([...menus, ...forMac('windowMenu')]));
}
