import { existsSync } from 'node:fs';
import { open, rename, type FileHandle } from 'node:fs/promises';
import { dirname } from 'node:path';
import { z } from 'zod';
import { messageOf, PoolbarError } from '../../../common/errors';
import { explained, flushToDrive, isTaken, withReader } from '../../../host/files/io';
import { passOver } from '../../../platform/log';
import type { Staging } from '../../staging/staging';
import { manifest } from '../manifest';
import { streamPart } from '../recovery/stream-plan';

// A stream file is one plain ZFS stream wherever that can stand alone. Otherwise it is an archive: a line of text,
// several streams, an index as JSON, and the index's length in eight bytes. `zfs receive` refuses an archive,
// so it can't be taken for its first part.

export const ARCHIVE_HEADER = Buffer.from('Poolbar stream archive 1. Read it with "poolbar recover".\n');
const MAX_INDEX_BYTES = 64 << 20;

const index = z.object({
  manifest,
  parts: z.array(streamPart.extend({ start: z.number().int().min(0), length: z.number().int().min(1) })),
});
export type ArchiveIndex = z.infer<typeof index>;

export function archiveTrailer(content: ArchiveIndex): Buffer {
  const json = Buffer.from(JSON.stringify(content));
  const length = Buffer.alloc(8);
  length.writeBigUInt64LE(BigInt(json.length));
  return Buffer.concat([json, length]);
}

/** Null for a plain stream. */
export function readArchiveIndex(path: string, size: number): Promise<ArchiveIndex | null> {
  return withReader(path, async (read) => {
    if (!(await read(0, ARCHIVE_HEADER.length)).equals(ARCHIVE_HEADER)) return null;
    try {
      const length = Number((await read(size - 8, 8)).readBigUInt64LE());
      if (length > Math.min(MAX_INDEX_BYTES, size - 8)) throw new Error('It has no index at its end.');
      return index.parse(JSON.parse((await read(size - 8 - length, length)).toString()));
    } catch (error) {
      throw new PoolbarError('invalid', `The stream file ${path} is cut short or damaged.`, messageOf(error));
    }
  });
}

const nameIsTaken = (path: string): PoolbarError =>
  new PoolbarError('refused', `${path} already exists. Choose another name.`);

export function checkIsFree(path: string): void {
  if (existsSync(path)) throw nameIsTaken(path);
}

/** The file gets its name only when it is whole and on the disk. */
export function writeWhole(staging: Staging, path: string, fill: (file: FileHandle) => Promise<void>): Promise<void> {
  return staging.run(async (stage) => {
    stage.reserve(path);
    if (await explained(path, isTaken(path))) throw nameIsTaken(path);
    const partial = stage.hostPath(dirname(path), 'writing');
    const file = await explained(path, open(partial, 'wx', 0o600));
    try {
      await fill(file);
      await explained(path, file.sync());
    } finally {
      await file.close();
    }
    if (await explained(path, isTaken(path))) throw nameIsTaken(path);
    await explained(path, rename(partial, path));
    await flushToDrive(dirname(path)).catch(passOver(`Flushing the folder of ${path}`));
  });
}
