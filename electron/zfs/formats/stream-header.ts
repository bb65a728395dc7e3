import { allLists, parseNvlist, textIn, type Nvlist } from './nvlist';

// The record that begins a send stream: `dmu_replay_record_t`, in the byte order of our guests.

export const BEGIN_RECORD_BYTES = 312;
/** The magic number lies at byte 8 of a stream's first record. */
export const STREAM_MAGIC = Buffer.from('accbbaf502000000', 'hex');
const COMPOUND = 2;
const VOLUME = 3;

export interface StreamHeader {
  /** The name that the snapshot had where it was sent. */
  snapshot: string;
  guid: string;
  /** Null for a full stream. */
  baseGuid: string | null;
  isVolume: boolean;
  /** The stream is the wrapper of `zfs send -R`, `-p` or `-I`, and the real streams follow it. */
  isCompound: boolean;
  payloadBytes: number;
}

/** Parses a stream's first record. Null for any other record. */
export function parseStreamHeader(record: Buffer): StreamHeader | null {
  if (record.length < BEGIN_RECORD_BYTES || record.readUInt32LE(0) !== 0) return null;
  if (!record.subarray(8, 16).equals(STREAM_MAGIC)) return null;
  const snapshot = record.toString('latin1', 56, BEGIN_RECORD_BYTES).replace(/\0.*/s, '');
  if (!/^[A-Za-z][\w.: -]*(\/(?!\.\.?[/@])[\w.: -]+)*@[\w.: -]+$/.test(snapshot)) return null;
  const base = record.readBigUInt64LE(48);
  return {
    snapshot,
    guid: `${record.readBigUInt64LE(40)}`,
    baseGuid: base === 0n ? null : `${base}`,
    isVolume: record.readUInt32LE(32) === VOLUME,
    isCompound: (record.readUInt8(16) & 3) === COMPOUND,
    payloadBytes: record.readUInt32LE(4),
  };
}

const listIn = (list: Nvlist | undefined, name: string): Nvlist | undefined => {
  const value = list?.[name];
  return typeof value === 'object' && !Array.isArray(value) ? value : undefined;
};

/** The properties that a compound stream's payload gives for the snapshot that it is named after. */
export function propertiesOfSnapshot({ snapshot }: StreamHeader, payload: Buffer): Map<string, string> {
  const [dataset, label = ''] = snapshot.split('@');
  const all = parseNvlist(payload);
  const own = (all ? allLists(all) : []).find((list) => textIn(list, 'name') === dataset);
  const properties = Object.entries(listIn(listIn(own, 'snapprops'), label) ?? {});
  return new Map(properties.flatMap(([name, value]) => (typeof value === 'string' ? [[name, value]] : [])));
}
