import { Plus } from 'lucide-react';
import { useState, type ReactNode } from 'react';
import { PoolbarError } from '../../electron/common/errors';
import { count } from '../../electron/common/text';
import type { AlertDestination } from '../../electron/contract/network/alerts';
import { call, useQuery } from '../service';
import { complain, openSheet, toast } from '../store';
import { Button } from '../ui/Button';
import { Card } from '../ui/Card';
import { KIND_NAMES, NewDestinationSheet } from './NewDestinationSheet';
import { Setting } from './Setting';

const LOOK_EVERY_MS = 5000;

function Destination({ destination, onRemoved }: { destination: AlertDestination; onRemoved(): void }): ReactNode {
  const { id, kind, address, waiting, lastError } = destination;
  const [isTesting, setIsTesting] = useState(false);
  const name = KIND_NAMES[kind];
  const test = async (): Promise<void> => {
    setIsTesting(true);
    const [{ error = null } = {}] = await call('notify.test', { which: `${id}` }).finally(() => setIsTesting(false));
    if (error) throw new PoolbarError('host', `The test did not arrive. ${error}`);
    toast({ text: 'The test was sent.' });
  };
  const trouble = lastError && waiting > 0 && (
    <span className="tone-warning">
      {' '}
      · {count(waiting, 'alert waits', 'alerts wait')}. {lastError}
    </span>
  );
  return (
    <Setting
      title={name}
      text={
        <>
          {address}
          {trouble}
        </>
      }
    >
      <Button
        label={`Test ${name} ${id}`}
        whyDisabled={isTesting && 'A test is being sent.'}
        onPress={() => void test().catch(complain)}
      >
        Test
      </Button>
      <Button
        label={`Remove ${name} ${id}`}
        onPress={() => void call('notify.remove', { which: `${id}` }).then(onRemoved, complain)}
      >
        Remove
      </Button>
    </Setting>
  );
}

export function AlertSettings(): ReactNode {
  const [changes, setChanges] = useState(0);
  const { data: destinations = [] } = useQuery('notify.list', {}, changes, LOOK_EVERY_MS);
  const reload = (): void => setChanges((before) => before + 1);
  const add = (
    <Button icon={Plus} onPress={() => openSheet(<NewDestinationSheet onAdded={reload} />)}>
      Send alerts to…
    </Button>
  );
  return (
    <Card title="Alerts" subtitle="Hear of a failed backup or disk when you are not at this screen." actions={add}>
      {destinations.length > 0 && (
        <ul>
          {destinations.map((each) => (
            <Destination key={each.id} destination={each} onRemoved={reload} />
          ))}
        </ul>
      )}
    </Card>
  );
}
