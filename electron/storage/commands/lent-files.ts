import { createHash } from 'node:crypto';
import { readFile, stat } from 'node:fs/promises';
import writeFileAtomic from 'write-file-atomic';
import { sleep } from '../../common/async';
import { toBytes } from '../../common/bytes';
import { ifMissing, PoolbarError } from '../../common/errors';
import { explained } from '../../host/files/errors';
import { passOverUnlessAbsent } from '../../platform/log';
import type { Guest } from '../../vm/guest';
import { isCacheFile } from '../../zfs/formats/cache-file';

const MAX_BYTES = 16 << 20;
const idOf = (path: string): string => createHash('sha256').update(path).digest('hex').slice(0, 16);

/** Small host files that ZFS reads by name: keys, scripts, feature lists, cache files. No folder is shared. */
export class LentFiles {
  private readonly borrowers = new Map<string, number>();

  constructor(private readonly guest: Guest) {}

  /** Copies a file into the guest's memory, and returns how to take it out. ZFS itself reports a missing one. */
  async lend(path: string): Promise<() => Promise<void>> {
    const found = await stat(toBytes(path)).catch(passOverUnlessAbsent(`Looking at ${path}`, null));
    if (!found?.isFile()) return async () => undefined;
    if (found.size > MAX_BYTES) throw new PoolbarError('limit', `${path} is too large for a key or a script.`);
    const content = await explained(path, readFile(toBytes(path)));
    this.borrowers.set(path, (this.borrowers.get(path) ?? 0) + 1);
    await this.guest.run(['lend-file', path, idOf(path)], content);
    return async () => {
      const left = (this.borrowers.get(path) ?? 1) - 1;
      this.borrowers.set(path, left);
      if (left === 0) await this.guest.run(['return-file', path, idOf(path)]);
    };
  }

  /** Lets ZFS write a cache file, and returns how to copy it to the host. */
  async expectCacheFile(path: string): Promise<() => Promise<void>> {
    const existing = await explained(path, readFile(path).catch(ifMissing(null)));
    if (existing?.length && !isCacheFile(existing)) {
      throw new PoolbarError('refused', `${path} holds other data, so it was not made a cache file.`);
    }
    await this.guest.run(['busybox', 'mkdir', '-p', path.slice(0, path.lastIndexOf('/') + 1)]);
    return async () => {
      // The kernel writes it in the background, after the transaction.
      await sleep(500);
      const { status, stdout, stderr } = await this.guest.attempt(['busybox', 'cat', path], [1]);
      if (status === 0) await explained(path, writeFileAtomic(path, toBytes(stdout)));
      // ZFS writes none after a dry run or a refusal.
      else if (!stderr.includes('No such file'))
        throw new PoolbarError('guest', `The cache file ${path} could not be written.`, stderr.trim());
    };
  }
}
