import type { ReactNode } from 'react';
import { healthOf, spaceOf } from '../../electron/common/health';
import type { Pool } from '../../electron/contract/state';
import { Devices } from '../devices/Devices';
import { GrowPoolSheet } from '../devices/GrowPoolSheet';
import { openSheet } from '../store';
import { Button } from '../ui/Button';
import { Card } from '../ui/Card';
import { Size } from '../ui/Values';
import { FreeSpaceSheet } from './FreeSpaceSheet';
import { HealthSummary } from './HealthSummary';
import { Safety } from './Safety';
import { Traffic } from './Traffic';

function Space({ pool }: { pool: Pool }): ReactNode {
  const space = spaceOf(pool);
  const parts = [
    ['data', 'Data'],
    ['snapshots', 'Snapshots'],
    ['free', 'Free'],
  ] as const;
  return (
    <Card
      title="Space"
      actions={
        <>
          <span className="muted">
            <Size bytes={space.total} /> in all
          </span>
          {!pool.readOnly && healthOf(pool).word !== 'Nearly full' && (
            <>
              <Button quiet onPress={() => openSheet(<FreeSpaceSheet pool={pool.name} />)}>
                Free up space…
              </Button>
              <Button quiet onPress={() => openSheet(<GrowPoolSheet pool={pool} />)}>
                Grow…
              </Button>
            </>
          )}
        </>
      }
    >
      <div className="space-bar">
        {parts.map(
          ([part]) =>
            space[part] > 0 && (
              <span key={part} className={`fill-${part}`} style={{ flexGrow: space[part] / space.total }} />
            ),
        )}
      </div>
      <div className="row loose">
        {parts.map(([part, label]) => (
          <span key={part} className="legend">
            <i className={`fill-${part}`} /> {label}{' '}
            <strong>
              <Size bytes={space[part]} />
            </strong>
          </span>
        ))}
      </div>
    </Card>
  );
}

export function Overview({ pool }: { pool: Pool }): ReactNode {
  return (
    <>
      <HealthSummary pool={pool} />
      <Safety pool={pool} />
      <Space pool={pool} />
      <Devices pool={pool} />
      <Traffic pool={pool.name} />
    </>
  );
}
