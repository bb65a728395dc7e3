import { useRef, useState, type ReactNode } from 'react';
import { formatEnvFile } from '../../electron/common/backups/env-file';
import { copyOfJob } from '../../electron/common/backups/folders';
import { titleOf } from '../../electron/common/backups/holdings';
import { strongPassword } from '../../electron/common/backups/recovery-sheet';
import { placeOfRepository, REPOSITORY_PREFIX } from '../../electron/common/backups/repository';
import { listOf } from '../../electron/common/text';
import type { BackupJob, JobSettings, StoreAccess } from '../../electron/contract/backups';
import { useSource } from '../backups/BackupSheets';
import { runNow } from '../backups/running';
import { withConsent } from '../backups/withConsent';
import { addJob } from '../protect/jobs';
import { call } from '../service';
import { openSheet, useStore } from '../store';
import { PathField, TextField, usePathReader } from '../ui/Fields';
import { Sheet } from '../ui/Sheet';
import { RecoverySheet } from './RecoverySheet';
import { useLimits } from './useLimits';
import { useStoreFields, type Store } from './useStoreFields';

/** What one new job sends, and what the user knows that as. */
type Sent = Pick<JobSettings, 'source' | 'recursive' | 'when'> & { original: string; isReady: boolean };

const afterJob = (job: BackupJob): Sent => ({
  ...{ source: copyOfJob(job), original: job.source, recursive: false, when: `after:${job.name}` },
  isReady: job.lastSuccess !== null,
});

/** Where the password and the keys are kept: in the keychain, or on a desktop without one in a file of the user's. */
function useKeeping(): {
  field: ReactNode;
  isComplete: boolean;
  keep(secrets: Record<string, string>): Promise<StoreAccess>;
} {
  const hasKeychain = useStore(({ facts }) => facts?.hasKeychain ?? false);
  const [typed, setTyped] = useState('');
  const path = usePathReader()(typed);
  const written = useRef<string>(null);
  const keep = async (secrets: Record<string, string>): Promise<StoreAccess> => {
    if (hasKeychain || !path) return { secrets };
    await call('backup.saveSecret', { path, text: formatEnvFile(secrets), replaces: written.current === path });
    written.current = path;
    return { envFile: path };
  };
  const hint = 'This desktop has no keychain. Only you can read the file.';
  return {
    field: !hasKeychain && (
      <PathField
        label="Keep the password and keys in"
        choose="new-file"
        value={typed}
        onChange={setTyped}
        hint={hint}
      />
    ),
    isComplete: hasKeychain || path !== null,
    keep,
  };
}

/** `leaders` are the jobs of protected folders, after each run of which the copy goes on. Without them it asks for a dataset. */
export function OffsiteSheet({ leaders }: { leaders?: string[] }): ReactNode {
  const { fields: sourceFields, source, recursive } = useSource();
  const { fields, store, whyIncomplete } = useStoreFields('To');
  const [password, setPassword] = useState(strongPassword);
  const [limitFields, limits] = useLimits();
  const keeping = useKeeping();
  const whatIsSent = (): Sent[] =>
    leaders
      ? useStore
          .getState()
          .state.backups.filter(({ name }) => leaders.includes(name))
          .map(afterJob)
      : [{ source, original: source, recursive, when: 'daily', isReady: true }];

  const submit = ({ repository, keys }: Store): Promise<void> =>
    withConsent(async ({ trust }) => {
      const target = REPOSITORY_PREFIX + repository;
      const secrets = { ...keys, RESTIC_PASSWORD: password.trim() };
      await call('backup.tryStore', { copy: target, secrets, trust });
      const access = await keeping.keep(secrets);
      const added = new Map<string, string>();
      for (const { original, source: from, recursive: isTree, when } of whatIsSent()) {
        const existing = useStore.getState().state.backups.find((job) => job.source === from && job.target === target);
        const settings = { source: from, recursive: isTree, when, target, ...access, ...limits };
        added.set(original, existing?.name ?? (await addJob(placeOfRepository(repository), settings, original)));
      }
      // A folder's first backup may have ended meanwhile, and would then have started no follower.
      for (const { original, isReady } of whatIsSent()) if (isReady) runNow(added.get(original) ?? '');
      openSheet(<RecoverySheet {...{ repository, secrets }} sources={[...added.keys()]} />);
    });
  const whyDisabled =
    whyIncomplete ||
    (password.trim() === '' && 'Type a password.') ||
    (!keeping.isComplete && 'Choose a file for the password.');
  return (
    <Sheet
      title="Keep a copy off-site"
      confirm="Back up"
      dismiss={leaders && 'Not now'}
      submit={store && !whyDisabled ? () => submit(store) : null}
      whyDisabled={whyDisabled}
    >
      {leaders ? (
        <p className="muted">
          A drive beside this computer can be lost with it. After each backup, Poolbar sends{' '}
          {listOf(whatIsSent().map(({ original }) => titleOf(original)))} on, encrypted.
        </p>
      ) : (
        sourceFields
      )}
      {fields}
      <TextField
        label="Password"
        value={password}
        onChange={setPassword}
        spellCheck={false}
        hint="Poolbar made this one. For a repository that you have already, type its own."
      />
      {keeping.field}
      <details>
        <summary>Speed and battery</summary>
        <div className="stack options">{limitFields}</div>
      </details>
    </Sheet>
  );
}
