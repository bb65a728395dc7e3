// Everything that can be checked without the guest image, Electron or a VM.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { availableParallelism } from 'node:os';
import { messageOf } from '../electron/common/errors';
import { findShellScripts, shellcheckArguments } from './lint/shell-scripts';
import { project } from './setup/project';

type Command = [program: string, ...args: string[]];

interface Outcome {
  passed: boolean;
  output: string;
}

/** The slowest come first, so that the cores finish together. */
const parts = (): [name: string, commands: Command[]][] => [
  // ESLint's cache is not used: what it finds in one file depends on the others.
  ['ESLint', [['node_modules/.bin/eslint', '.']]],
  ['Types', [['node_modules/.bin/tsc']]],
  ['Unit tests', [['node_modules/.bin/vitest', 'run']]],
  ['Prettier', [['node_modules/.bin/prettier', '--check', '--cache', '--cache-strategy=content', '.']]],
  ['ShellCheck', findShellScripts(project).map((script) => ['shellcheck', ...shellcheckArguments(script)])],
];

/** Output is held back, so that parts which run side by side don't mix their lines. */
async function attempt([program, ...args]: Command): Promise<Outcome> {
  const child = spawn(program, args, { cwd: project, stdio: ['ignore', 'pipe', 'pipe'] });
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.setEncoding('utf8').on('data', (text) => (output += text));
  try {
    const [status] = await once(child, 'close');
    return { passed: status === 0, output };
  } catch (error) {
    return { passed: false, output: `${messageOf(error)}\n` };
  }
}

/** Prints how one part went, and returns whether it passed. */
async function checkPart(name: string, commands: Command[]): Promise<boolean> {
  const started = Date.now();
  const failures: Outcome[] = [];
  for (const command of commands) {
    const outcome = await attempt(command);
    if (!outcome.passed) failures.push(outcome);
  }
  const seconds = Math.round((Date.now() - started) / 1000);
  console.log(`${failures.length === 0 ? 'ok    ' : 'failed'}  ${name} (${seconds} s)`);
  for (const { output } of failures) process.stdout.write(output);
  return failures.length === 0;
}

/** Runs every part, one on each core, even after one has failed. */
export async function check(): Promise<void> {
  const waiting = parts();
  const failed: string[] = [];
  const work = async (): Promise<void> => {
    for (let part = waiting.shift(); part; part = waiting.shift()) {
      const [name, commands] = part;
      if (!(await checkPart(name, commands))) failed.push(name);
    }
  };
  await Promise.all(Array.from({ length: availableParallelism() }, work));
  if (failed.length > 0) throw new Error(`These checks failed: ${failed.join(', ')}.`);
}
