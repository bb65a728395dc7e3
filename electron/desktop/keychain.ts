import { join } from 'node:path';
import { z } from 'zod';
import { PoolbarError } from '../common/errors';
import { lockedRoots } from '../common/pools/health';
import { poolOf } from '../common/zfs-names';
import type { AppState } from '../contract/state';
import { stateFolder } from '../platform/locations';
import { logError, passOver } from '../platform/log';
import { StateFile } from '../platform/state-file';
import type { Secrets } from '../service/jobs/stores';
import type { Service } from '../service/service';
import { hasKeychain, seal, unseal } from './safe-storage';

const sealedPassphrases = z.object({ sealed: z.record(z.string(), z.string()) });

/** Passphrases and the secrets of stores, sealed with a key that only the system's keychain holds. */
export class Keychain implements Secrets {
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

  async set(dataset: string, passphrase: string | null): Promise<void> {
    const pool = this.service.state.pools.find(({ name }) => name === poolOf(dataset));
    if (!pool) throw new PoolbarError('missing', `The pool of ${dataset} is not open.`);
    await this.write(keyOf(pool.guid, dataset), passphrase);
  }

  passphraseOf(poolGuid: string, dataset: string): Promise<string | undefined> {
    return this.read(keyOf(poolGuid, dataset));
  }

  async write(key: string, secret: string | null): Promise<void> {
    const added = secret === null ? {} : { [key]: await seal(secret) };
    const { [key]: replaced, ...others } = this.file.value.sealed;
    if (secret !== null || replaced) this.file.write({ sealed: { ...others, ...added } });
  }

  /** The keychain is only asked if something was stored. */
  async read(key: string): Promise<string | undefined> {
    const sealed = this.file.value.sealed[key];
    if (!sealed || !(await hasKeychain())) return undefined;
    return unseal(sealed).catch(passOver(`Reading ${key} from the keychain`));
  }

  /** Unlocks only the pools that have just opened, so a dataset that the user locks stays locked. */
  async unlockNewPools({ pools }: AppState): Promise<void> {
    const open = pools.filter(({ datasets }) => datasets.length > 0);
    const fresh = open.filter(({ guid }) => !this.openPools.has(guid));
    this.openPools = new Set(open.map(({ guid }) => guid));
    for (const pool of fresh) {
      for (const { name: dataset } of lockedRoots(pool)) {
        const passphrase = await this.passphraseOf(pool.guid, dataset);
        if (passphrase)
          await this.service.answer('action.run', { kind: 'unlock', dataset, passphrase }).catch(logError);
      }
    }
  }
}

/** Names a passphrase by its pool's GUID, which outlasts a rename. */
const keyOf = (poolGuid: string, dataset: string): string => poolGuid + dataset.slice(poolOf(dataset).length);
