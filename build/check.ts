// Everything that can be checked without the guest image, Electron or a VM.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { availableParallelism } from 'node:os';
import { messageOf } from '../electron/common/errors';
import { findShellScripts, shellcheckArguments } from './lint/shell-scripts';
import { findTreeProblems } from './lint/source-tree';
import { project } from './setup/project';

type Command = [program: string, ...args: string[]];

/** A step of a check: a command, or a function that returns the problems that it finds. */
type Step = Command | (() => string[]);

interface Outcome {
  passed: boolean;
  output: string;
}

/** The slowest come first, so that the cores finish together. */
const parts = (): [name: string, steps: Step[]][] => [
  // ESLint's cache is not used: what it finds in one file depends on the others.
  ['ESLint', [['node_modules/.bin/eslint', '.']]],
  ['Types', [['node_modules/.bin/tsc']]],
  ['Unit tests', [['node_modules/.bin/vitest', 'run']]],
  ['Prettier', [['node_modules/.bin/prettier', '--check', '--cache', '--cache-strategy=content', '.']]],
  ['Dead code', [['node_modules/.bin/knip']]],
  ['ShellCheck', findShellScripts(project).map((script) => ['shellcheck', ...shellcheckArguments(script)])],
  ['C includes and folder sizes', [() => findTreeProblems(project)]],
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

const outcomeOf = (problems: string[]): Outcome => ({
  passed: problems.length === 0,
  output: problems.map((problem) => `${problem}\n`).join(''),
});

/** Prints how one part went, and returns whether it passed. */
async function checkPart(name: string, steps: Step[]): Promise<boolean> {
  const started = Date.now();
  const failures: Outcome[] = [];
  for (const step of steps) {
    const outcome = typeof step === 'function' ? outcomeOf(step()) : await attempt(step);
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
      const [name, steps] = part;
      if (!(await checkPart(name, steps))) failed.push(name);
    }
  };
  await Promise.all(Array.from({ length: availableParallelism() }, work));
  if (failed.length > 0) throw new Error(`These checks failed: ${failed.join(', ')}.`);
}
