// Electron's safeStorage, without its calls that block the main process while the keychain asks the user.
import { safeStorage } from 'electron';
import { PoolbarError } from '../common/errors';

const onLinux = process.platform === 'linux';

/* eslint-disable no-restricted-syntax -- Electron 33, which runs only on Linux, has no asynchronous calls. */
const storage: Pick<typeof safeStorage, 'isAsyncEncryptionAvailable' | 'encryptStringAsync' | 'decryptStringAsync'> =
  typeof safeStorage.encryptStringAsync === 'function'
    ? safeStorage
    : {
        isAsyncEncryptionAvailable: async () => safeStorage.isEncryptionAvailable(),
        encryptStringAsync: async (text) => safeStorage.encryptString(text),
        decryptStringAsync: async (sealed) => ({ result: safeStorage.decryptString(sealed), shouldReEncrypt: false }),
      };
/* eslint-enable no-restricted-syntax */

/** A Mac always has a keychain, and asking it would prompt the user. */
export const hasKeychain = async (): Promise<boolean> =>
  !onLinux ||
  (!['basic_text', 'unknown'].includes(safeStorage.getSelectedStorageBackend()) &&
    storage.isAsyncEncryptionAvailable());

/** Encrypts a secret with a key that only the system's keychain holds. */
export async function seal(secret: string): Promise<string> {
  const sealed = (await hasKeychain()) ? await storage.encryptStringAsync(secret) : null;
  // On Linux without a secret service, Electron "encrypts" with a fixed key, and marks the result v10.
  if (!sealed || (onLinux && sealed.toString('latin1', 0, 3) === 'v10'))
    throw new PoolbarError('missing', 'This desktop has no keychain.');
  return sealed.toString('base64');
}

export const unseal = async (sealed: string): Promise<string> =>
  (await storage.decryptStringAsync(Buffer.from(sealed, 'base64'))).result;
