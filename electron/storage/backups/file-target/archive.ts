import { z } from 'zod';
import { messageOf, PoolbarError } from '../../../common/errors';
import { withReader } from '../../../host/files/io';
import { manifest } from '../../catalog/manifest';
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

/** Reads an archive's index. Null for a plain stream. */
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
