import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { messageOf } from '../electron/contract/errors';
import type { Runtime } from '../electron/contract/installation';
import { bundle } from './setup/bundle';
import { getElectron } from './setup/electron-runtime';
import { buildImage, hostArchitecture } from './setup/image';
import { run } from './setup/run';

const tool = (name: string, ...args: string[]): void => run(`node_modules/.bin/${name}`, args);

/** On Linux the app gets a display and a session bus of its own, so a test never touches the user's desktop. */
function onScratchDesktop(name: string, ...args: string[]): void {
  if (process.platform !== 'linux') return tool(name, ...args);
  const screen = '-screen 0 1440x900x24';
  run('dbus-run-session', ['--', 'xvfb-run', '-a', '-s', screen, `node_modules/.bin/${name}`, ...args]);
}

async function setUp(): Promise<Runtime> {
  const runtime = { app: [await getElectron(), resolve('.')], image: await buildImage(hostArchitecture) };
  await bundle();
  writeFileSync('dist/runtime.json', JSON.stringify(runtime));
  return runtime;
}

function start({ app: [electron = '', ...args] }: Runtime, extra: string[]): void {
  // Chromium's sandbox refuses to start as root.
  const flags = process.getuid?.() === 0 ? ['--no-sandbox'] : [];
  process.exitCode = spawnSync(electron, [...args, ...flags, ...extra], { stdio: 'inherit' }).status ?? 1;
}

function test(_: Runtime, only: string[]): void {
  if (only.length === 0) {
    tool('eslint', '.');
    tool('prettier', '--check', '.');
    tool('tsc');
    tool('vitest', 'run');
  }
  onScratchDesktop('playwright', 'test', '--project=e2e', ...only);
}

const TASKS: Record<string, (runtime: Runtime, args: string[]) => void> = {
  setup: () => console.log('Poolbar is set up. "npm start" opens it, and "npm link" puts poolbar on your PATH.'),
  start,
  test,
  bench: (_, args) => onScratchDesktop('tsx', 'e2e/bench/run.ts', ...args),
  screenshots: (_, args) => onScratchDesktop('playwright', 'test', '--project=screenshots', ...args),
};

try {
  const [task = 'setup', ...args] = process.argv.slice(2);
  TASKS[task]?.(await setUp(), args);
} catch (error) {
  console.error(messageOf(error));
  process.exitCode = 1;
}
