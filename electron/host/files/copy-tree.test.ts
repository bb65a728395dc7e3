import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { spawnTethered } from '../tethered';
import { copyTree, readComplaints } from './copy-tree';
import { sizeOfTrees } from './tree-size';

const { signal } = new AbortController();

function scratch(script: string): { folder: string; sh(script: string): string } {
  const folder = mkdtempSync(join(tmpdir(), 'poolbar-'));
  onTestFinished(() => void execFileSync('rm', ['-rf', folder]));
  const sh = (text: string): string => execFileSync('bash', ['-ec', text], { cwd: folder, encoding: 'utf8' }).trim();
  sh(script);
  return { folder, sh };
}

test('a path beyond the kernel’s limit is copied on Linux, and named on a Mac', async () => {
  const { folder, sh } = scratch(`mkdir from to; cd from; echo a > a; echo z > z; long=$(printf 'd%.0s' {1..200})
    for level in {1..45}; do mkdir $long; cd -P $long; echo $level > f; ln -s f link; done`);
  const leftOut = await copyTree(join(folder, 'from'), join(folder, 'to'), '-copy', signal);
  expect(sh('cat to/-copy/[az]')).toBe('a\nz');
  if (process.platform === 'darwin') return expect(leftOut.join()).toContain('too long');
  const listing = (top: string): string =>
    sh(`find ${top} -printf '%d %y %m %T@ %f %l\\n' -type f -execdir cat {} + | sed 1d | sort`);
  expect([leftOut, listing('to/-copy')]).toEqual([[], listing('from')]);
});

test('a copy that fails as a whole throws', async () => {
  const { folder } = scratch('mkdir to');
  await expect(copyTree(join(folder, 'none'), join(folder, 'to'), 'x', signal)).rejects.toThrow('No such file');
});

test('an error that may have cut a file short fails the copy', () => {
  const denied = "cannot open 'a' for reading: Permission denied";
  const broken = "error writing 'b': Input/output error";
  expect(readComplaints(`cp: ${denied}\ncp: ${broken}\n`)).toEqual({ leftOut: [denied], failure: broken });
});

test('a tree is measured without its holes, and each file once', async () => {
  const { folder } = scratch(
    'mkdir d; head -c 5000 /dev/urandom > d/a; ln d/a b; dd if=/dev/null of=c bs=1 seek=90000000 2>&1; ln -s / d/l',
  );
  const { bytes, stored } = await sizeOfTrees([folder]);
  expect(bytes).toBe(90_005_001);
  expect(stored).toBeGreaterThanOrEqual(5000);
  expect(stored).toBeLessThanOrEqual(5001);
});

test('a tethered program ends with its children when the tether is cut', async () => {
  const controller = new AbortController();
  const child = spawnTethered(['sh', '-c', 'sleep 600 & echo started; wait'], controller.signal);
  await once(child.stdout, 'data');
  controller.abort();
  // The output closes only when the sleeper, which holds it too, has ended.
  expect(await once(child, 'close')).toEqual([null, 'SIGKILL']);
});
