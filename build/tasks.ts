import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { messageOf } from '../electron/common/errors';
import { hostArchitecture, SANDBOX_FLAGS, type Runtime } from '../electron/platform/installation';
import { allowSandbox } from '../electron/platform/sandbox';
import { check } from './check';
import { stageContainer } from './container/stage';
import { bundle } from './setup/bundle';
import { getElectron } from './setup/electron-runtime';
import { buildImage, buildSanitizedPrograms } from './setup/image';
import { project } from './setup/project';
import { run } from './setup/run';

const tool = (name: string, ...args: string[]): void => run(`node_modules/.bin/${name}`, args);

/** On Linux the app gets a display and a session bus of its own, so a test never touches the user's desktop. */
function onScratchDesktop(name: string, ...args: string[]): void {
  if (process.platform !== 'linux') return tool(name, ...args);
  const screen = '-screen 0 1440x900x24';
  run('dbus-run-session', ['--', 'xvfb-run', '-a', '-s', screen, `node_modules/.bin/${name}`, ...args]);
}

async function setUp(): Promise<Runtime> {
  const electron = await getElectron();
  // Before the long build, while someone is there to give a password.
  allowSandbox(electron);
  const runtime = { app: [electron, project], image: await buildImage(hostArchitecture) };
  await bundle();
  writeFileSync('dist/runtime.json', JSON.stringify(runtime));
  return runtime;
}

const afterSetUp =
  (task: (args: string[], runtime: Runtime) => unknown) =>
  async (args: string[]): Promise<unknown> =>
    task(args, await setUp());

function start(extra: string[], { app: [electron = '', ...args] }: Runtime): void {
  process.exitCode = spawnSync(electron, [...args, ...SANDBOX_FLAGS, ...extra], { stdio: 'inherit' }).status ?? 1;
}

async function test(only: string[]): Promise<void> {
  if (only.length === 0) await check();
  await setUp();

  if (process.platform === 'linux') await buildSanitizedPrograms();
  onScratchDesktop('playwright', 'test', '--project=e2e*', ...only);
}

async function image([architecture = hostArchitecture]: string[]): Promise<void> {
  if (architecture !== 'amd64' && architecture !== 'arm64') throw new Error('Name amd64 or arm64.');
  console.log(await buildImage(architecture));
}

const TASKS: Record<string, (args: string[]) => Promise<unknown>> = {
  bundle,
  check,
  image,
  setup: afterSetUp(() =>
    console.log('Poolbar is set up. "npm start" opens it, and "npm link" puts poolbar on your PATH.'),
  ),
  start: afterSetUp(start),
  test,
  'test-slow': afterSetUp((only) => onScratchDesktop('playwright', 'test', '--project=slow*', ...only)),
  bench: afterSetUp((groups) => onScratchDesktop('tsx', 'e2e/bench/run.ts', ...groups)),
  screenshots: afterSetUp((args) => onScratchDesktop('playwright', 'test', '--project=screenshots', ...args)),
  package: afterSetUp(async (targets, runtime) => (await import('./installers/package')).packageApp(runtime, targets)),
  container: () => bundle().then(async () => stageContainer(await buildImage(hostArchitecture))),
};

try {
  const [task = 'setup', ...args] = process.argv.slice(2);
  await TASKS[task]?.(args);
} catch (error) {
  console.error(messageOf(error));
  process.exitCode = 1;
}
