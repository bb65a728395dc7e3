// Opens the app at login with a file that the system reads. Electron's own login items do nothing on Linux. On a Mac
// they name only the bundle, which from a checkout or an npm install is bare Electron.
import { execFile } from 'node:child_process';
import { lstat, mkdir, rm, writeFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { ifMissing } from '../common/errors';
import { passOver } from './log';
import { macTool, system } from './system';

const AGENT = 'app.poolbar.Poolbar';

const loginFile = (): string =>
  system.tools === 'mac'
    ? join(homedir(), `Library/LaunchAgents/${AGENT}.plist`)
    : join(process.env.XDG_CONFIG_HOME || join(homedir(), '.config'), 'autostart/poolbar.desktop');

/** A desktop entry unescapes its Exec line twice, and expands percent signs. */
const execWord = (word: string): string =>
  `"${word
    .replace(/["`$\\]/g, '\\$&')
    .replaceAll('\\', '\\\\')
    .replaceAll('%', '%%')
    .replaceAll('\n', '\\n')}"`;

const desktopEntry = (command: string[]): string =>
  `[Desktop Entry]\nType=Application\nName=Poolbar\nExec=${command.map(execWord).join(' ')}\n`;

async function launchAgent(command: string[]): Promise<string> {
  const { build } = await import('plist');
  return build({
    Label: AGENT,
    ProgramArguments: command,
    RunAtLoad: true,
    LimitLoadToSessionType: 'Aqua',
    // launchd would otherwise throttle the guest's disks, and end what the app leaves running.
    ProcessType: 'Interactive',
    AbandonProcessGroup: true,
  });
}

export const hasLoginItem = (): Promise<boolean> => lstat(loginFile()).then(() => true, ifMissing(false));

export async function addLoginItem(command: string[]): Promise<void> {
  await mkdir(dirname(loginFile()), { recursive: true });
  if (system.tools !== 'mac') return writeFile(loginFile(), desktopEntry(command));
  await writeFile(loginFile(), await launchAgent(command), { mode: 0o644 });
  // launchd remembers an agent that was disabled. It is not loaded now, which would start a second app.
  await promisify(execFile)(macTool('/bin/launchctl'), ['enable', `gui/${process.getuid?.()}/${AGENT}`]).catch(
    passOver('Enabling the launch agent'),
  );
}

/** A Mac's agent is not unloaded, which would end the app that it started. */
export const removeLoginItem = (): Promise<void> => rm(loginFile(), { force: true });
