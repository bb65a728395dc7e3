import { app } from 'electron';
import { appCommand } from '../platform/installation';
import { addLoginItem, hasLoginItem, removeLoginItem } from '../platform/login-item';

export const HIDDEN_FLAG = '--hidden';

/** Release 0.1 registered a Mac's bundle through Electron. That item counts until the setting is next changed. */
const bundleItem = (): Electron.LoginItemSettings | null =>
  process.platform === 'darwin' ? app.getLoginItemSettings() : null;

export const opensAtLogin = async (): Promise<boolean> => bundleItem()?.openAtLogin || hasLoginItem();

export async function setOpensAtLogin(enabled: boolean): Promise<void> {
  if (bundleItem()?.openAtLogin) app.setLoginItemSettings({ openAtLogin: false });
  await (enabled ? addLoginItem([...(appCommand() ?? []), HIDDEN_FLAG]) : removeLoginItem());
}

export const openedAtLogin = (): boolean =>
  process.argv.includes(HIDDEN_FLAG) || (bundleItem()?.wasOpenedAtLogin ?? false);
