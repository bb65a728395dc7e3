// What everyday programs rely on, as far as both FUSE and NFS offer it. Each habit gets an empty folder.
import { deepStrictEqual as same, rejects } from 'node:assert';
import * as fs from 'node:fs/promises';
import { join } from 'node:path';
import { messageOf } from '../../common/errors';
import { runOnHost } from '../../host/exec';
import { groupId, userId } from '../../host/user';

type Habit = (at: (name: string) => string) => Promise<void>;

const textOf = (path: string): Promise<string> => fs.readFile(path, 'utf8');

const HABITS: Record<string, Habit> = {
  async 'hard links'(at) {
    await fs.writeFile(at('first'), 'one');
    await fs.link(at('first'), at('second'));
    await fs.appendFile(at('first'), 'two');
    const [first, second] = [await fs.stat(at('first')), await fs.stat(at('second'))];
    same([second.ino, second.nlink, await textOf(at('second'))], [first.ino, 2, 'onetwo']);
  },
  async 'symbolic links'(at) {
    await fs.symlink('../missing', at('link'));
    same(await fs.readlink(at('link')), '../missing');
  },
  async 'times finer than a second'(at) {
    await fs.writeFile(at('file'), '');
    await fs.utimes(at('file'), 1_600_000_000.25, 1_600_000_000.25);
    same((await fs.stat(at('file'))).mtimeMs, 1_600_000_000_250);
  },
  async 'saving by rename'(at) {
    await fs.writeFile(at('file'), 'old');
    await fs.writeFile(at('draft'), 'new', { flush: true });
    const { ino } = await fs.stat(at('draft'));
    await fs.rename(at('draft'), at('file'));
    same([await textOf(at('file')), (await fs.stat(at('file'))).ino], ['new', ino]);
  },
  async 'reading a deleted file'(at) {
    await fs.writeFile(at('file'), 'text');
    const file = await fs.open(at('file'));
    try {
      await fs.rm(at('file'));
      same(await file.readFile('utf8'), 'text');
    } finally {
      await file.close();
    }
  },
  async 'appending from two sides'(at) {
    const files = [await fs.open(at('log'), 'a'), await fs.open(at('log'), 'a')];
    try {
      for (const file of [...files, ...files]) await file.write('line\n');
    } finally {
      for (const file of files) await file.close();
    }
    same(await textOf(at('log')), 'line\n'.repeat(4));
  },
  async 'owners and modes'(at) {
    await fs.writeFile(at('file'), '');
    await fs.chown(at('file'), userId, groupId);
    await fs.chmod(at('file'), 0o640);
    const { uid, gid, mode } = await fs.stat(at('file'));
    same([uid, gid, mode & 0o777], [userId, groupId, 0o640]);
  },
  async 'exact errors'(at) {
    await fs.mkdir(at('full/inner'), { recursive: true });
    await rejects(fs.rmdir(at('full')), { code: 'ENOTEMPTY' });
    await rejects(fs.mkdir(at('full')), { code: 'EEXIST' });
    await rejects(fs.writeFile(at('x'.repeat(300)), ''), { code: 'ENAMETOOLONG' });
  },
  async 'names that differ in case'(at) {
    await fs.writeFile(at('name'), 'lower');
    await fs.writeFile(at('NAME'), 'upper');
    same(await textOf(at('name')), 'lower');
  },
  async 'sparse files'(at) {
    await fs.writeFile(at('file'), '');
    await fs.truncate(at('file'), 2 ** 33);
    const { size, blocks } = await fs.stat(at('file'));
    same([size, blocks < 2048], [2 ** 33, true]);
  },
  async 'running a program'(at) {
    await fs.writeFile(at('program'), '#!/bin/sh\necho ran\n', { mode: 0o755 });
    same(await runOnHost(at('program'), []), 'ran\n');
  },
};

/** Tries them all, and throws for those that failed. */
export async function tryHabits(folder: string): Promise<string> {
  const failures: string[] = [];
  for (const [name, habit] of Object.entries(HABITS)) {
    const own = join(folder, name);
    await fs.mkdir(own, { recursive: true });
    await habit((inner) => join(own, inner)).catch((error) => {
      failures.push(`${name} (${messageOf(error).replace(/\s+/g, ' ')})`);
    });
  }
  if (failures.length > 0) throw new Error(failures.join('; '));
  return `all ${Object.keys(HABITS).length}`;
}
