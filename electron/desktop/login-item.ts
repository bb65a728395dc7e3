import { existsSync } from 'node:fs';
import { mkdir, rm, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { app } from 'electron';
import { appCommand } from '../platform/installation';
import { autostartFile } from '../platform/locations';

export const HIDDEN_FLAG = '--hidden';

/** A desktop entry unescapes its Exec line twice, and expands percent signs. */
const execWord = (word: string): string =>
  `"${word
    .replace(/["`$\\]/g, '\\$&')
    .replaceAll('\\', '\\\\')
    .replaceAll('%', '%%')
    .replaceAll('\n', '\\n')}"`;

export const opensAtLogin = (): boolean =>
  process.platform === 'linux' ? existsSync(autostartFile()) : app.getLoginItemSettings().openAtLogin;

export async function setOpensAtLogin(enabled: boolean): Promise<void> {
  if (process.platform !== 'linux') return app.setLoginItemSettings({ openAtLogin: enabled });
  if (!enabled) return rm(autostartFile(), { force: true });
  const command = [...(appCommand() ?? []), HIDDEN_FLAG].map(execWord).join(' ');
  await mkdir(dirname(autostartFile()), { recursive: true });
  await writeFile(autostartFile(), `[Desktop Entry]\nType=Application\nName=Poolbar\nExec=${command}\n`);
}

export const openedAtLogin = (): boolean =>
  process.argv.includes(HIDDEN_FLAG) || (process.platform === 'darwin' && app.getLoginItemSettings().wasOpenedAtLogin);
