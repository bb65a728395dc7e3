import { Unplug } from 'lucide-react';
import type { ReactNode } from 'react';
import type { Pool } from '../../electron/contract/state';
import { ask } from '../store';
import { Button } from '../ui/Button';
import { Empty } from '../ui/Feedback';

export function Away({ pool: { guid, explanation }, title }: { pool: Pool; title: string }): ReactNode {
  return (
    <Empty icon={Unplug} title={title}>
      <p>{explanation}</p>
      <div className="row">
        <Button tone="primary" onPress={() => ask('pool.retry', { guid })}>
          Look again
        </Button>
        <Button onPress={() => ask('pool.forget', { guid })}>Forget this pool</Button>
      </div>
    </Empty>
  );
}
