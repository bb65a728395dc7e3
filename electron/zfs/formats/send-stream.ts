import { PoolbarError } from '../../common/errors';

// A volume's blocks, from a plain `zfs send`: that leaves out its holes, and works for a snapshot in a read-only pool.

const RECORD_BYTES = 312;
const VOLUME_DATA = 1n;
const Kind = { begin: 0, object: 1, freeObjects: 2, write: 3, free: 4, end: 5, spill: 7 } as const;

export interface Extent {
  offset: number;
  bytes: Buffer;
}

/** The layout is `dmu_replay_record_t`, in the byte order of our guests. */
function payloadOf(record: Buffer): number {
  switch (record.readUInt32LE(0)) {
    case Kind.begin:
      return record.readUInt32LE(4);
    case Kind.object:
      return Math.ceil(record.readUInt32LE(28) / 8) * 8;
    case Kind.write:
      return Number(record.readBigUInt64LE(32));
    case Kind.spill:
      return Number(record.readBigUInt64LE(16));
    case Kind.freeObjects:
    case Kind.free:
    case Kind.end:
      return 0;
    default:
      throw new PoolbarError('zfs', `ZFS sent a record of the unknown kind ${record.readUInt32LE(0)}.`);
  }
}

/** Takes a stream in pieces of any size. */
export class VolumeStream {
  hasEnded = false;
  private rest: Buffer = Buffer.alloc(0);

  read(piece: Buffer): Extent[] {
    const extents: Extent[] = [];
    let rest = Buffer.concat([this.rest, piece]);
    while (rest.length >= RECORD_BYTES && rest.length >= RECORD_BYTES + payloadOf(rest)) {
      const end = RECORD_BYTES + payloadOf(rest);
      const kind = rest.readUInt32LE(0);
      if (kind === Kind.write && rest.readBigUInt64LE(8) === VOLUME_DATA)
        extents.push({ offset: Number(rest.readBigUInt64LE(24)), bytes: rest.subarray(RECORD_BYTES, end) });
      this.hasEnded = kind === Kind.end;
      rest = rest.subarray(end);
    }
    this.rest = rest;
    return extents;
  }
}
