import { useState, type ReactNode } from 'react';
import { titleOf } from '../../electron/common/backups/holdings';
import { placeOfRepository, REPOSITORY_PREFIX } from '../../electron/common/backups/repository';
import { PoolbarError } from '../../electron/common/errors';
import { listOf } from '../../electron/common/text';
import { withConsent } from '../backups/withConsent';
import { dayInWords } from '../recover/BringBackSheet';
import { Recovery } from '../recover/Recovery';
import { call } from '../service';
import { openSheet } from '../store';
import { TextField } from '../ui/Fields';
import { Sheet } from '../ui/Sheet';
import { useStoreFields, type Store } from './useStoreFields';

/** Opens a restic repository with what stands on its recovery sheet, and leads with the backups in it. */
export function FindOffsiteSheet(): ReactNode {
  const { fields, store, whyIncomplete } = useStoreFields('From');
  const [password, setPassword] = useState('');
  const submit = ({ repository, keys }: Store): Promise<void> =>
    withConsent(async ({ trust }) => {
      const [copy, secrets] = [REPOSITORY_PREFIX + repository, { ...keys, RESTIC_PASSWORD: password.trim() }];
      const held = await call('backup.tryStore', { copy, secrets, trust });
      if (!held?.length)
        throw new PoolbarError(
          'missing',
          held ? `${repository} holds no backup that Poolbar made.` : `There is no repository at ${repository}.`,
        );
      const what = listOf(held.map(({ original, createdAt }) => `${titleOf(original)} from ${dayInWords(createdAt)}`));
      const verb = held.length === 1 ? 'Bring it back' : 'Bring them back';
      openSheet(
        <Recovery
          title="Bring back a backup"
          confirm={verb}
          backups={held.map(({ of, original }) => ({ copy, original, access: { of, secrets } }))}
        >
          <p>
            {placeOfRepository(repository)} holds {held.length === 1 ? 'a backup' : 'backups'} of {what}. {verb}?
          </p>
        </Recovery>,
      );
    });
  const whyDisabled = whyIncomplete || (password.trim() === '' && 'Type the password.');
  return (
    <Sheet
      title="Bring back an off-site backup"
      confirm="Continue"
      submit={store && !whyDisabled ? () => submit(store) : null}
      whyDisabled={whyDisabled}
    >
      {fields}
      <TextField
        label="Password"
        type="password"
        value={password}
        onChange={setPassword}
        hint="It is on the recovery sheet."
      />
    </Sheet>
  );
}
