import { useState, type ReactNode } from 'react';
import { call } from '../service';
import { useStore } from '../store';
import { Check, useNewPassphrase } from '../ui/Fields';

/** The offer to remember a passphrase, and how to act on it. Without a real keychain there is no offer. */
export function useKeychain(): [field: ReactNode, save: (dataset: string, passphrase: string) => Promise<unknown>] {
  const hasKeychain = useStore(({ facts }) => facts?.hasKeychain);
  const [remember, setRemember] = useState(false);
  return [
    hasKeychain && <Check label="Remember it in the keychain" checked={remember} onChange={setRemember} />,
    (dataset, passphrase) => call('keychain.set', { dataset, passphrase: remember ? passphrase : null }),
  ];
}

interface Encryption {
  fields: ReactNode;
  complete: boolean;
  passphrase: string | undefined;
  remember(dataset: string): Promise<unknown>;
}

export function useEncryption(): Encryption {
  const [encrypted, setEncrypted] = useState(false);
  const [passphraseFields, typed] = useNewPassphrase();
  const [keychainField, save] = useKeychain();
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
