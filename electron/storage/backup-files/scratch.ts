import { randomUUID } from 'node:crypto';
import { messageOf, PoolbarError } from '../../common/errors';
import { passOver } from '../../platform/log';
import { scratchPoolFor } from '../backups/recovery/plain-files';
import type { BackupNeeds } from '../backups/target';

/** The name for a staged dataset that outlasts one request. It is removed when it is closed, or else by a later sweep. */
export interface Scratch {
  name: string;
  close(): Promise<void>;
}

/** `copy` is what an error calls the backup. */
export async function openScratch(needs: BackupNeeds, copy: string): Promise<Scratch> {
  const pool = await scratchPoolFor(needs, copy);
  return new Promise((resolve, reject) => {
    const staged = needs.staging.run(
      (stage) =>
        new Promise<void>((end) => {
          const close = (): Promise<void> => {
            end();
            return staged;
          };
          resolve({ name: stage.dataset(`${pool}/fetched-${randomUUID()}`), close });
        }),
    );
    staged.catch(reject);
  });
}

/** Loads the key of a fetched dataset, from its key file or a passphrase. `name` is what the user knows it as. */
export async function unlock(
  { zfs, commands }: BackupNeeds,
  dataset: string,
  { name, passphrase, keyLocation }: { name: string; passphrase?: string; keyLocation?: string },
): Promise<void> {
  const [{ locked = false, encryptionRoot = null } = {}] = await zfs.catalog.existingDatasets([dataset]);
  if (!locked || !encryptionRoot) return;
  const loadKey = (location: string): string[] => ['zfs', 'load-key', '-L', location, encryptionRoot];
  const fromFile = (location: string): Promise<boolean> =>
    commands.run(loadKey(location)).then(() => true, passOver(`Loading the key of ${name}`, false));
  if (keyLocation?.startsWith('file://') && (await fromFile(keyLocation))) return;
  if (passphrase === undefined)
    throw new PoolbarError('passphrase', `${name} is encrypted. Give the passphrase that it had at its last backup.`);
  await zfs.run(loadKey('prompt'), `${passphrase}\n`).catch((error) => {
    throw new PoolbarError('passphrase', `That passphrase does not open ${name}.`, messageOf(error));
  });
}
