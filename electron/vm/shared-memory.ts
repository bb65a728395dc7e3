import { randomBytes } from 'node:crypto';
import { closeSync, openSync, readdirSync, readlinkSync, readSync, writeSync } from 'node:fs';
import { ifMissing, PoolbarError } from '../common/errors';

// On Linux a small part of the guest's RAM is a file in the host's memory. The guest sees it as a second NUMA node,
// so it maps it like any RAM, and reserves huge pages there. vm-assets/programs/guest/lib/arena.c is the other side.

export const UNIT_BYTES = 512 << 10;
export const HUGE_PAGES = 32;
/** The guest's kernel puts some tables of its own into the node, beside the huge pages. */
export const NODE_MB = 96;

/** A stretch of the guest's huge pages. */
export interface Region {
  firstUnit: number;
  units: number;
  /** The most that one FUSE request carries there. */
  maxTransfer: number;
}

const AGENT_UNITS = 8;
const LARGE_REGIONS = 5;
const LARGE_UNITS = 12;

/** Each serial port of a mount has a region of its own. The first few get large ones, which are faster. */
export function regionOfSlot(slot: number): Region {
  const large = Math.min(slot, LARGE_REGIONS);
  const firstUnit = AGENT_UNITS + large * LARGE_UNITS + (slot - large);
  return slot < LARGE_REGIONS
    ? { firstUnit, units: LARGE_UNITS, maxTransfer: 1 << 20 }
    : { firstUnit, units: 1, maxTransfer: 128 << 10 };
}

/** Sixteen characters, which the guest writes at the start of each unit of a region. */
export const newNonce = (): string => randomBytes(8).toString('hex');

/** Where QEMU has the memory open. Null for a guest that has none, as on a Mac. */
export function pathOfSharedMemory(qemuPid: number): string | null {
  if (process.platform !== 'linux') return null;
  const paths = readdirSync(`/proc/${qemuPid}/fd`).map((name) => `/proc/${qemuPid}/fd/${name}`);
  const isTheMemory = (path: string): boolean => {
    try {
      return readlinkSync(path).startsWith('/memfd:memory-backend-memfd');
    } catch (error) {
      return ifMissing(false)(error);
    }
  };
  return paths.find(isTheMemory) ?? null;
}

export class SharedMemory {
  readonly descriptor: number;
  private isClosed = false;

  constructor(path: string) {
    this.descriptor = openSync(path, 'r+');
  }

  /** The offset of each unit that the guest has stamped. We look for them, so the guest names no address. */
  locate(nonce: string, units: number): number[] {
    const found = new Map<number, number>();
    for (let offset = 0; offset < NODE_MB * 2 ** 20; offset += UNIT_BYTES) {
      const stamp = this.read(offset, nonce.length + 4);
      if (stamp.toString('latin1', 0, nonce.length) === nonce) found.set(stamp.readUInt32LE(nonce.length), offset);
    }
    return Array.from({ length: units }, (_, unit) => {
      const offset = found.get(unit);
      if (offset === undefined) throw new PoolbarError('guest', 'The guest’s shared memory is not where it should be.');
      return offset;
    });
  }

  read(offset: number, length: number): Buffer {
    this.checkOpen();
    const data = Buffer.allocUnsafe(length);
    return data.subarray(0, readSync(this.descriptor, data, 0, length, offset));
  }

  write(offset: number, data: Buffer): void {
    this.checkOpen();
    if (writeSync(this.descriptor, data, 0, data.length, offset) < data.length) {
      throw new PoolbarError('limit', 'The computer is out of memory.');
    }
  }

  close(): void {
    if (!this.isClosed) closeSync(this.descriptor);
    this.isClosed = true;
  }

  /** Throws once the memory is closed, since the descriptor's number may then be another file's. */
  checkOpen(): void {
    if (this.isClosed) throw new PoolbarError('interrupted', 'The virtual machine has stopped.');
  }
}
