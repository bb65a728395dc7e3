import { useState, type ReactNode } from 'react';
import { keyInKeystore } from '../../electron/common/names';
import { useStore } from '../store';
import { TextField, useNewPassphrase } from '../ui/Fields';
import { ActionSheet } from '../ui/Sheet';
import { useKeychain } from './useEncryption';

export function UnlockSheet({ dataset }: { dataset: string }): ReactNode {
  const location = useStore(
    ({ state }) => state.pools.flatMap(({ datasets }) => datasets).find(({ name }) => name === dataset)?.keyLocation,
  );
  const [passphrase, setPassphrase] = useState('');
  const [keychainField, save] = useKeychain();
  const isInKeystore = keyInKeystore(location ?? '') !== undefined;
  if (location?.startsWith('file://') && !isInKeystore) {
    return (
      <ActionSheet title={`Unlock ${dataset}`} confirm="Unlock" action={{ kind: 'unlock', dataset }}>
        <p>Its key is read from {location.slice('file://'.length)}.</p>
      </ActionSheet>
    );
  }
  return (
    <ActionSheet
      title={`Unlock ${dataset}`}
      confirm="Unlock"
      action={passphrase !== '' && { kind: 'unlock', dataset, passphrase }}
      onDone={() => save(dataset, passphrase)}
    >
      <TextField
        label="Passphrase"
        type="password"
        autoFocus
        value={passphrase}
        onChange={setPassphrase}
        hint={isInKeystore && 'The one that Ubuntu asked for when it started.'}
      />
      {keychainField}
    </ActionSheet>
  );
}

export function ChangePassphraseSheet({ dataset }: { dataset: string }): ReactNode {
  const [fields, passphrase] = useNewPassphrase();
  const [keychainField, save] = useKeychain();
  return (
    <ActionSheet
      title={`New passphrase for ${dataset}`}
      confirm="Change"
      action={passphrase !== null && { kind: 'changePassphrase', dataset, passphrase }}
      onDone={() => save(dataset, passphrase ?? '')}
    >
      {fields}
      {keychainField}
    </ActionSheet>
  );
}
