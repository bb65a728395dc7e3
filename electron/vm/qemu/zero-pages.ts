// QEMU's saved state has a record for every page of zeros, and loading one makes the host map that page. They are nine
// tenths of a guest's memory and half of the loading time, though a new QEMU's memory holds zeros already.

const HEADER = Buffer.from('QEVM\0\0\0\x03\x07', 'latin1');
const Section = { start: 1, part: 2, footer: 0x7e };
const Flag = { zeros: 0x02, blockList: 0x04, page: 0x08, endOfSection: 0x10, sameBlock: 0x20 };
const PAGE_BYTES = 4096;
/** The guest's own memory. QEMU fills other blocks, such as the firmware's, before it loads. */
const GUEST_BLOCKS = ['private', 'shared', 'pc.ram'];

class UnknownFormat extends Error {}

class Reader {
  at = 0;

  constructor(private readonly bytes: Buffer) {}

  take(length: number): Buffer {
    if (this.at + length > this.bytes.length) throw new UnknownFormat();
    return this.bytes.subarray(this.at, (this.at += length));
  }

  number(length: 1 | 4 | 8): number {
    const bytes = this.take(length);
    return length === 8 ? Number(bytes.readBigUInt64BE()) : bytes.readUIntBE(0, length);
  }

  name(): string {
    return this.take(this.number(1)).toString('latin1');
  }
}

function expect(isAsExpected: boolean): void {
  if (!isAsExpected) throw new UnknownFormat();
}

/** Where the records lie that change nothing in a new QEMU. A paused guest's pages are all in the first sections. */
function* needlessRecords(reader: Reader): Generator<[start: number, end: number]> {
  expect(reader.take(HEADER.length).equals(HEADER));
  reader.take(reader.number(4));
  expect(reader.number(1) === Section.start);
  const id = reader.number(4);
  expect(reader.name() === 'ram');
  reader.take(8);

  let block = '';
  const written = new Set<string>();
  for (;;) {
    const start = reader.at;
    const word = reader.number(8);
    const flags = word % PAGE_BYTES;
    const kind = flags & ~Flag.sameBlock;
    if (kind === Flag.blockList) {
      for (let left = word - flags; left > 0; left -= reader.number(8)) reader.name();
    } else if (kind === Flag.endOfSection) {
      expect(reader.number(1) === Section.footer && reader.number(4) === id);
      if (reader.number(1) !== Section.part) return;
      expect(reader.number(4) === id);
    } else {
      expect(kind === Flag.page || kind === Flag.zeros);
      if (flags === kind) block = reader.name();
      const page = `${block} ${word - flags}`;
      if (kind === Flag.page) written.add(page);
      const [fill] = reader.take(kind === Flag.page ? PAGE_BYTES : 1);
      // A record that names its block stays, since those after it rely on that.
      const isNeedless = flags === (Flag.zeros | Flag.sameBlock) && fill === 0 && !written.has(page);
      if (isNeedless && GUEST_BLOCKS.includes(block)) yield [start, reader.at];
    }
  }
}

/** The pieces of a saved state, without its pages of zeros. Null if it is not in the format known here. */
export function withoutZeroPages(state: Buffer): Buffer[] | null {
  const pieces: Buffer[] = [];
  let keptUntil = 0;
  try {
    for (const [start, end] of needlessRecords(new Reader(state))) {
      if (start > keptUntil) pieces.push(state.subarray(keptUntil, start));
      keptUntil = end;
    }
  } catch (error) {
    if (error instanceof UnknownFormat) return null;
    throw error;
  }
  return [...pieces, state.subarray(keptUntil)];
}
