import { useState, type ReactNode } from 'react';
import { toFailure } from '../../../electron/common/errors';
import type { Failure } from '../../../electron/contract/state';
import { RunningTask } from '../../activity/TaskList';
import { call } from '../../service';
import { useStore } from '../../store';
import { Button } from '../../ui/Button';
import { Callout, FailureView } from '../../ui/Feedback';
import { TextField } from '../../ui/Fields';

/** Why a look into `backup` failed. Where a part has to be fetched first, it shows the size and offers that. */
export function LookFailure({ failure, backup }: { failure: Failure; backup?: string }): ReactNode {
  const [refusal, setRefusal] = useState<Failure>();
  const [passphrase, setPassphrase] = useState('');
  const task = useStore(({ state }) => state.tasks).find(
    ({ title, state }) => title.startsWith('Fetch ') && state === 'running',
  );
  if (failure.code !== 'must-fetch' || backup === undefined) return <FailureView failure={failure} />;
  if (task) return <RunningTask task={task} />;
  const isLocked = refusal?.code === 'passphrase';
  const fetch = (): void =>
    void call('moments.fetch', { in: backup, part: failure.detail ?? '', passphrase: passphrase || undefined }).then(
      () => setRefusal(undefined),
      (error) => setRefusal(toFailure(error)),
    );
  return (
    <div className="stack">
      <Callout tone="neutral" actions={<Button onPress={fetch}>{isLocked ? 'Unlock' : 'Go on'}</Button>}>
        {isLocked ? refusal.message : failure.message}
      </Callout>
      {isLocked && <TextField label="Passphrase" type="password" value={passphrase} onChange={setPassphrase} />}
      {refusal && !isLocked && refusal.code !== 'cancelled' && <FailureView failure={refusal} />}
    </div>
  );
}
