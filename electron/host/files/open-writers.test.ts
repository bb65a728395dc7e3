import { closeSync, mkdirSync, mkdtempSync, openSync, realpathSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { followLinksInto } from './follow-links';
import { parseLsofWriters } from './open-writers';

function scratchFolder() {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'poolbar-')));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return folder;
}

test('lsof’s writers are read with their real names', () => {
  const output =
    'p7\ncsqlite3\nfcwd\na \nn/v\nf3\nau\nn/v/caf\\xc3\\xa9\\n\\\\101\nf4\nar\nn/v/read\np8\nctail\nftxt\nn/v/x\nf1\naw\nn/v/log\n';
  expect(parseLsofWriters(output)).toEqual([
    { program: 'sqlite3 (7)', path: '/v/café\n\\101' },
    { program: 'tail (8)', path: '/v/log' },
  ]);
});

test('links are followed into a pool, even to what is gone, and no further', async () => {
  const top = scratchFolder();
  const pool = join(top, 'pool');
  mkdirSync(pool);
  closeSync(openSync(join(top, 'plain'), 'w'));
  const links = { docs: 'pool/gone', chain: join(top, 'docs'), loop: 'loop', other: 'plain', 'pool/inner': top };
  for (const [name, target] of Object.entries(links)) symlinkSync(target, join(top, name));
  const follow = async (path) => (await followLinksInto([pool], join(top, path))).slice(top.length + 1);
  expect(await Promise.all(['docs', 'chain/f', 'loop', 'other', 'pool/inner'].map(follow))).toEqual([
    'pool/gone',
    'pool/gone/f',
    'loop',
    'other',
    'pool/inner',
  ]);
});
