import { join } from 'node:path';
import { safeStorage } from 'electron';
import { z } from 'zod';
import { PoolbarError } from '../common/errors';
import { lockedRoots } from '../common/pools/health';
import { poolOf } from '../common/zfs-names';
import type { AppState } from '../contract/state';
import { stateFolder } from '../platform/locations';
import { logError } from '../platform/log';
import { StateFile } from '../platform/state-file';
import type { Service } from '../service/service';

/** On Linux without a secret service, Electron "encrypts" with a fixed key. That is no keychain. */
export const hasKeychain = (): boolean =>
  (process.platform !== 'linux' || !['basic_text', 'unknown'].includes(safeStorage.getSelectedStorageBackend())) &&
  safeStorage.isEncryptionAvailable();

const sealedPassphrases = z.object({ sealed: z.record(z.string(), z.string()) });

/** Passphrases, sealed with a key that only the system's keychain holds. */
export class Keychain {
  private readonly file: StateFile<z.infer<typeof sealedPassphrases>>;
  private openPools = new Set<string>();

  constructor(private readonly service: Pick<Service, 'state' | 'notices' | 'answer'>) {
    this.file = new StateFile(
      join(stateFolder(), 'keychain.json'),
      sealedPassphrases,
      { sealed: {} },
      service.notices.add,
    );
  }

  set(dataset: string, passphrase: string | null): void {
    const pool = this.service.state.pools.find(({ name }) => name === poolOf(dataset));
    if (!pool || (passphrase !== null && !hasKeychain()))
      throw new PoolbarError('missing', 'This desktop has no keychain.');
    const { [keyOf(pool.guid, dataset)]: replaced, ...sealed } = this.file.value.sealed;
    if (passphrase !== null)
      sealed[keyOf(pool.guid, dataset)] = safeStorage.encryptString(passphrase).toString('base64');
    if (passphrase !== null || replaced) this.file.write({ sealed });
  }

  passphraseOf(poolGuid: string, dataset: string): string | undefined {
    const sealed = this.file.value.sealed[keyOf(poolGuid, dataset)];
    return sealed && hasKeychain() ? safeStorage.decryptString(Buffer.from(sealed, 'base64')) : undefined;
  }

  /** Unlocks only the pools that have just opened, so a dataset that the user locks stays locked. */
  async unlockNewPools({ pools }: AppState): Promise<void> {
    const open = pools.filter(({ datasets }) => datasets.length > 0);
    const fresh = open.filter(({ guid }) => !this.openPools.has(guid));
    this.openPools = new Set(open.map(({ guid }) => guid));
    for (const pool of fresh) {
      for (const { name: dataset } of lockedRoots(pool)) {
        const passphrase = this.passphraseOf(pool.guid, dataset);
        if (passphrase)
          await this.service.answer('action.run', { kind: 'unlock', dataset, passphrase }).catch(logError);
      }
    }
  }
}

/** Names a passphrase by its pool's GUID, which outlasts a rename. */
const keyOf = (poolGuid: string, dataset: string): string => poolGuid + dataset.slice(poolOf(dataset).length);
