import { useState, type ReactNode } from 'react';
import type { Dataset } from '../../electron/contract/datasets';
import { call } from '../service';
import { complain, useStore } from '../store';
import { Check, TextField, useNewPassphrase } from '../ui/Fields';

/** The offer to remember a passphrase, and how to act on it. Without a real keychain there is no offer. */
export function useKeychain(
  atFirst = false,
): [field: ReactNode, save: (dataset: string, passphrase: string) => Promise<unknown>] {
  const hasKeychain = useStore(({ facts }) => facts?.hasKeychain);
  const [remember, setRemember] = useState(atFirst);
  return [
    hasKeychain && <Check label="Remember it in the keychain" checked={remember} onChange={setRemember} />,
    (dataset, passphrase) => call('keychain.set', { dataset, passphrase: hasKeychain && remember ? passphrase : null }),
  ];
}

interface Encryption {
  fields: ReactNode;
  complete: boolean;
  passphrase: string | undefined;
  remember(dataset: string): Promise<unknown>;
}

/** `remembers` ticks the keychain's box, for a pool that unattended work has to unlock. */
export function useEncryption({ remembers = false } = {}): Encryption {
  const [encrypted, setEncrypted] = useState(false);
  const [passphraseFields, typed] = useNewPassphrase();
  const [keychainField, save] = useKeychain(remembers);
  const passphrase = (encrypted && typed) || undefined;
  const fields = (
    <>
      <Check label="Encrypt with a passphrase" checked={encrypted} onChange={setEncrypted} />
      {encrypted && passphraseFields}
      {encrypted && keychainField}
    </>
  );
  return {
    fields,
    passphrase,
    complete: !encrypted || typed !== null,
    remember: async (dataset) => passphrase && save(dataset, passphrase),
  };
}

interface Unlocking {
  fields: ReactNode;
  whyIncomplete: string | null;
  /** Unlocks it if it is locked by then. Returns the passphrase, for a later step of the same work. */
  unlock(): Promise<string | undefined>;
}

/** Asks for the passphrase of a backup inside another sheet, unless it is `known`. Without a dataset it does nothing. */
export function useUnlocking(dataset: Dataset | undefined, known?: string): Unlocking {
  const [typed, setTyped] = useState('');
  const [keychainField, save] = useKeychain(true);
  const root = dataset?.encryptionRoot;
  const passphrase = known ?? typed;
  const isLocked = (): boolean =>
    useStore
      .getState()
      .state.pools.some(({ datasets }) => datasets.some(({ name, locked }) => name === root && locked));
  return {
    fields: root && known === undefined && (
      <>
        <TextField
          label="Passphrase"
          type="password"
          value={typed}
          onChange={setTyped}
          hint="The backup is encrypted."
        />
        {keychainField}
      </>
    ),
    whyIncomplete: root && passphrase === '' ? 'Type the passphrase.' : null,
    async unlock() {
      if (!root || !isLocked()) return known;
      await call('action.run', { kind: 'unlock', dataset: root, passphrase }).catch((error) => {
        // The keychain may have unlocked it meanwhile.
        if (isLocked()) throw error;
      });
      if (known === undefined) await save(root, passphrase).catch(complain);
      return passphrase;
    },
  };
}
