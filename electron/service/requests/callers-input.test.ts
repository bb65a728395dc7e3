import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { closeSync, mkdtempSync, openSync, readSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { openCallersInput, piecesOf } from './callers-input';
import { identityOfFile } from '../../host/files/moved';

test('only the file that the caller named is read, from its position, and a recent piece is never overwritten', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'poolbar-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const [path, content] = [join(folder, 'stream'), randomBytes(9_500_000)];
  writeFileSync(path, content);
  const input = openSync(path, 'r');
  readSync(input, Buffer.alloc(7));
  const caller = spawn('sleep', ['60'], { stdio: [input, 'ignore', 'ignore'] });
  onTestFinished(() => void caller.kill());
  closeSync(input);

  expect(await openCallersInput({ pid: caller.pid, identity: await identityOfFile(folder) })).toBeNull();
  const opened = await openCallersInput({ pid: caller.pid, identity: await identityOfFile(path) });
  onTestFinished(() => opened?.file.close());
  // Only Linux shows another process's files.
  expect(opened !== null).toBe(process.platform === 'linux');
  const read = [];
  let position = 7;
  for await (const piece of opened ? piecesOf(opened) : []) {
    read.push({ piece, expected: content.subarray(position, (position += piece.length)) });
    for (const each of read.slice(-3)) expect(each.piece.equals(each.expected)).toBe(true);
  }
  expect(position).toBe(opened ? content.length : 7);
});
