import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { afterAll, expect, test } from 'vitest';
import { collect } from '../../vm/process';
import { throughLoginShell } from './remote-shell';

const home = mkdtempSync(join(tmpdir(), 'poolbar-'));
afterAll(() => rmSync(home, { recursive: true }));

/** Runs a command as sshd would, through a login shell whose start-up files run `startUp`. */
async function run(shell, startUp, argv, input) {
  const start = async (line) => {
    const child = spawn(shell, ['-c', `${startUp}; ${line}`], { env: { PATH: process.env.PATH, HOME: home } });
    // A shell that runs nothing reads nothing.
    child.stdin.on('error', () => undefined);
    const { stdin, stdout, stderr } = child;
    return { stdin, stdout, stderr, exited: once(child, 'exit').then(([status]) => status) };
  };
  return collect(await throughLoginShell('nas', argv, start), input);
}

const GREETING = `echo Welcome; sh -c 'printf "no mail" >&2'`;
const pieces = [
  "'",
  '"',
  '\\',
  '\\\\',
  '\\101',
  '!',
  '!!',
  '%s',
  '\n',
  '\t',
  ' ',
  '$HOME',
  '*',
  '-',
  'é',
  '\udce9',
  'a',
];
const words = fc.sample(fc.string({ unit: fc.constantFrom(...pieces) }), 60);

test.each(['sh', 'bash', 'fish', 'tcsh'])('words, streams and the status pass through %s unchanged', async (shell) => {
  const script = 'printf "%s\\0" "$@"; cat; echo trouble >&2; exit 3';
  expect(await run(shell, GREETING, ['sh', '-c', script, 'sh', ...words], 'input')).toEqual({
    status: 3,
    stdout: [...words, 'input'].join('\0'),
    stderr: 'trouble\n',
  });
});

test('a login that runs no command is an error, not an empty answer', async () => {
  await expect(run('sh', 'echo This account is not available.; exit 0', ['true'])).rejects.toThrow(
    /nas .* runs no command. This account is not available/,
  );
});
