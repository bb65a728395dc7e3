import { Plus } from 'lucide-react';
import { useState, type ReactNode } from 'react';
import { count } from '../../electron/common/text';
import type { Listening } from '../../electron/contract/network/shares';
import { call, useQuery } from '../service';
import { useShareUser } from '../sharing/useShareUser';
import { complain, openSheet, useStore } from '../store';
import { Button } from '../ui/Button';
import { Card } from '../ui/Card';
import { Callout } from '../ui/Feedback';
import { Sheet } from '../ui/Sheet';
import { Setting } from './Setting';

function NewUserSheet({ onAdded }: { onAdded(): void }): ReactNode {
  const [fields, add] = useShareUser(true);
  return (
    <Sheet title="Add a user" confirm="Add" submit={add && (() => add().then(onAdded))}>
      <p className="muted">They can read and change every SMB share. A user who exists gets the new password.</p>
      {fields}
    </Sheet>
  );
}

function describe(listening: Listening | null, datasets: number): string {
  if (!listening) return 'Off. Share… in a dataset’s menu turns it on.';
  const { address, smbPort, nfsPort } = listening;
  const where = address === '0.0.0.0' ? 'every network' : address;
  return `${count(datasets, 'dataset')} on ${where}. SMB has port ${smbPort}, and NFS port ${nfsPort}.`;
}

export function SharingSettings(): ReactNode {
  const [changes, setChanges] = useState(0);
  const { data: sharing } = useQuery('share.settings', {}, changes);
  const datasets = useStore(({ state }) => new Set(state.shares.map(({ dataset }) => dataset)).size);
  const failure = useStore(({ state }) => state.sharingFailure);
  const reload = (): void => setChanges((before) => before + 1);
  if (!sharing) return null;
  const add = (
    <Button icon={Plus} onPress={() => openSheet(<NewUserSheet onAdded={reload} />)}>
      Add a user…
    </Button>
  );
  return (
    <Card title="Sharing" actions={add}>
      {failure && <Callout tone="bad">Nothing is shared. {failure}</Callout>}
      <ul>
        <Setting title="Share with other computers" text={describe(sharing.listening, datasets)}>
          <input
            type="checkbox"
            role="switch"
            aria-label="Share with other computers"
            checked={sharing.listening !== null}
            onChange={({ target }) => void call(target.checked ? 'share.on' : 'share.off', {}).then(reload, complain)}
          />
        </Setting>
        {sharing.users.map((name) => (
          <Setting key={name} title={name} text="May connect over SMB.">
            <Button
              label={`Remove ${name}`}
              onPress={() => void call('share.removeUser', { name }).then(reload, complain)}
            >
              Remove
            </Button>
          </Setting>
        ))}
      </ul>
    </Card>
  );
}
