import { Transform } from 'node:stream';
import { PoolbarError } from '../../common/errors';
import { BEGIN_RECORD_BYTES, parseStreamHeader } from '../../zfs/formats/stream-header';

/** What was asked of another machine. */
export interface ExpectedStream {
  guid: string;
  /** Null for a full stream. Without it, any base will do. */
  baseGuid?: string | null;
  isVolume: boolean;
}

/**
 * Whether a stream begins as expected. A compound stream could bring properties and further datasets, and ZFS puts one
 * with another base into whichever dataset has that base.
 */
export function isAsExpected(record: Buffer, { guid, baseGuid, isVolume }: ExpectedStream): boolean {
  const header = parseStreamHeader(record);
  if (!header || header.isCompound || header.guid !== guid || header.isVolume !== isVolume) return false;
  return baseGuid === undefined || header.baseGuid === baseGuid;
}

/** Passes a stream on only if it begins as expected. */
export function expectStream(snapshot: string, expected: ExpectedStream): Transform {
  let held: Buffer | null = Buffer.alloc(0);
  return new Transform({
    transform(chunk: Buffer, _, done) {
      if (held === null) return done(null, chunk);
      const start = Buffer.concat([held, chunk]);
      held = start.length < BEGIN_RECORD_BYTES ? start : null;
      if (held) return done();
      if (isAsExpected(start, expected)) return done(null, start);
      done(
        new PoolbarError('refused', `The other machine sent something else than ${snapshot} alone, so it was refused.`),
      );
    },
  });
}
