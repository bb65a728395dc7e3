import { execFile } from 'node:child_process';
import { Menu, nativeImage, Tray, type NativeImage } from 'electron';
import type { AppState } from '../../contract/state';
import { trayPixels, type TrayState } from './icons';
import { trayMenuOf, trayStateOf, type TrayActions } from './menu';

const onMac = process.platform === 'darwin';
const TOOLTIPS: Record<TrayState, string> = {
  stopped: 'Poolbar: stopped',
  healthy: 'Poolbar: all is well',
  exposed: 'Poolbar: not everything is safely backed up',
  busy: 'Poolbar: working',
  attention: 'Poolbar: needs attention',
};

function iconOf(state: TrayState): NativeImage {
  const [size, scaleFactor] = onMac ? [36, 2] : [48, 1];
  const icon = nativeImage.createFromBitmap(trayPixels(state, size, onMac), { width: size, height: size, scaleFactor });
  icon.setTemplateImage(onMac);
  return icon;
}

/** Stock GNOME, for one, shows no tray icons. */
export function desktopHasTray(): Promise<boolean> {
  if (process.platform !== 'linux') return Promise.resolve(true);
  const question = ['org.freedesktop.DBus.NameHasOwner', 'string:org.kde.StatusNotifierWatcher'];
  const args = ['--session', '--print-reply', '--dest=org.freedesktop.DBus', '/', ...question];
  return new Promise((resolve) =>
    execFile('dbus-send', args, { timeout: 2000 }, (_, answer) => resolve(/true/.test(answer))),
  );
}

/** Returns the function that shows a state. */
export function createTray(actions: TrayActions): (state: AppState) => void {
  const tray = new Tray(iconOf('stopped'));
  tray.on('drop-files', (_, paths) => actions.show({ kind: 'drop', paths }));
  // On a Mac a click opens the menu.
  if (!onMac) tray.on('click', () => actions.show());
  const shown = { icon: '', menu: '' };
  return (state) => {
    const icon = trayStateOf(state);
    if (icon !== shown.icon) {
      tray.setImage(iconOf(icon));
      tray.setToolTip(TOOLTIPS[icon]);
    }
    // Linux only sees a change when the menu is set again, and some desktops then close it.
    const template = trayMenuOf(state, actions);
    const menu = JSON.stringify([template, state.pools.map(({ guid, mount }) => [guid, mount])]);
    if (menu !== shown.menu) tray.setContextMenu(Menu.buildFromTemplate(template));
    Object.assign(shown, { icon, menu });
  };
}
