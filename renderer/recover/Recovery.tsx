import { useState, type ReactNode } from 'react';
import { isFileAddress } from '../../electron/common/backups/address';
import { copyIn, titleOf } from '../../electron/common/backups/holdings';
import { toFailure } from '../../electron/common/errors';
import { formatSize } from '../../electron/common/format';
import { isWithin } from '../../electron/common/text';
import type { RecoveryChoices } from '../../electron/contract/backups';
import type { Dataset } from '../../electron/contract/datasets';
import type { AppState, Pool } from '../../electron/contract/state';
import { RunningTask } from '../activity/TaskList';
import { useUnlocking } from '../datasets/useEncryption';
import { NewPoolSheet } from '../pool/NewPoolSheet';
import { useQuery } from '../service';
import { timeOf } from '../snapshots/moment-names';
import { openSheet, useStore } from '../store';
import { Callout, FailureView } from '../ui/Feedback';
import { Check, SelectField, useNewPassphrase } from '../ui/Fields';
import { Sheet } from '../ui/Sheet';
import { recoverAll, type Backup } from './recoverAll';
import { useDestination } from './useDestination';

interface Props {
  title: string;
  confirm: string;
  backups: Backup[];
  /** The pool to recover into, and the moment, as they were chosen before that pool was made. */
  into?: string;
  from?: string;
  children?: ReactNode;
}

/** The pool and the top dataset of a job's copy or of a dataset, while they are open here. */
function locate(copy: string, { backups, pools }: AppState): { pool?: Pool; dataset?: Dataset } {
  const job = backups.find(({ name }) => name === copy);
  const pool = pools.find(({ guid, name }) => (job ? guid === job.targetPool : isWithin(copy, name)));
  const name = job && pool ? copyIn(pool.name, job) : copy;
  return { pool, dataset: pool?.datasets.find((each) => each.name === name) };
}

/** The size of a copy's newest files, before compression. */
const bytesOf = ({ pool, dataset }: ReturnType<typeof locate>): number =>
  (pool?.datasets ?? [])
    .filter(({ name }) => dataset && isWithin(name, dataset.name))
    .reduce((sum, { referenced, compressRatio }) => sum + Math.round(referenced * compressRatio), 0);

const optionsOf = ({ moments }: RecoveryChoices): [string, string][] =>
  moments.map(({ label, createdAt }, at) => [label, `${timeOf(createdAt)}${at === 0 ? ' (the newest)' : ''}`]);

/** The sheet that brings one backup back, or several. */
export function Recovery(props: Props): ReactNode {
  const { title, confirm, backups, into, children } = props;
  const state = useStore((store) => store.state);
  const [leftOut, setLeftOut] = useState<Backup[]>([]);
  const chosen = backups.filter((backup) => !leftOut.includes(backup));
  const located = chosen.map(({ copy }) => locate(copy, state));
  const bytes = located.reduce((sum, each) => sum + bytesOf(each), 0);
  const originals = chosen.map(({ original }) => original);
  const destination = useDestination({ originals, bytes, own: located[0]?.pool, into });
  const { kind, places } = destination;

  const only = chosen.length === 1 ? chosen[0]?.copy : undefined;
  const hasMoments = only !== undefined && !isFileAddress(only);
  const choices = useQuery('backup.choices', hasMoments ? { ...chosen[0]?.access, copy: only } : null);
  const [moment, setMoment] = useState(props.from);
  const from = choices.data?.moments.slice(1).find(({ label }) => label === moment)?.label;
  // A dataset with a key of its own can come back into a pool as it is, still locked.
  const needsKey = (copy?: Dataset): boolean =>
    Boolean(copy?.locked) && (kind === 'folder' || copy?.encryptionRoot !== copy?.name);
  const unlocking = useUnlocking(located.map(({ dataset }) => dataset).find(needsKey));
  // ZFS refuses some passwords of a repository as a passphrase.
  const [asksPassphrase, setAsksPassphrase] = useState(false);
  const [passphraseFields, newPassphrase] = useNewPassphrase();
  const task = state.tasks.find((each) => each.state === 'running' && each.title.startsWith('Recover '));

  const makePool = async (): Promise<void> => {
    const goOn = (pool: string): void => openSheet(<Recovery {...props} backups={chosen} into={pool} from={from} />);
    openSheet(<NewPoolSheet holds={bytes} onCreated={goOn} />);
  };
  const recover = async (): Promise<void> => {
    const passphrase = await unlocking.unlock();
    const wanted = chosen.map((backup, at) => ({ ...backup, place: places?.[at] ?? '' }));
    await recoverAll(wanted, { from, passphrase, newPassphrase: newPassphrase ?? undefined }).catch((error) => {
      setAsksPassphrase(asksPassphrase || toFailure(error).code === 'passphrase');
      throw error;
    });
  };
  const whyDisabled =
    (chosen.length === 0 && 'Tick a backup.') ||
    (hasMoments && !choices.data && (choices.failure ? 'The backup can’t be read.' : 'The backup is being read.')) ||
    (kind !== 'new-pool' && (places ? unlocking.whyIncomplete : 'Choose where it goes.'));
  return (
    <Sheet
      title={title}
      confirm={kind === 'new-pool' ? 'Continue' : confirm}
      submit={whyDisabled ? null : kind === 'new-pool' ? makePool : recover}
      whyDisabled={whyDisabled}
    >
      {children}
      {kind !== 'new-pool' && unlocking.fields}
      {backups.length > 1 && (
        <div className="choices drive-list" role="group" aria-label="Backups">
          {backups.map((backup, at) => (
            <Check
              key={at}
              label={<strong>{titleOf(backup.original)}</strong>}
              hint={backup.access?.of ?? `${formatSize(bytesOf(locate(backup.copy, state)))} · ${backup.original}`}
              checked={!leftOut.includes(backup)}
              onChange={(checked) =>
                setLeftOut(checked ? leftOut.filter((each) => each !== backup) : [...leftOut, backup])
              }
            />
          ))}
        </div>
      )}
      {choices.failure && <FailureView failure={choices.failure} />}
      {choices.data && (
        <SelectField
          label="As it was on"
          value={from ?? choices.data.moments[0]?.label ?? ''}
          onChange={setMoment}
          options={optionsOf(choices.data)}
        />
      )}
      {destination.fields}
      {kind === 'dataset' && choices.data?.locks[0] && (
        <Callout tone="neutral">{choices.data.locks.join('\n')}</Callout>
      )}
      {asksPassphrase && kind === 'dataset' && passphraseFields}
      {task && <RunningTask task={task} />}
    </Sheet>
  );
}
