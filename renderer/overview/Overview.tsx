import type { ReactNode } from 'react';
import { healthOf } from '../../electron/common/pools/health';
import { limitingQuota, spaceOf } from '../../electron/common/pools/space';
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

const PARTS = [
  ['data', 'Data'],
  ['snapshots', 'Snapshots'],
  ['reserved', 'Reserved'],
  ['free', 'Free'],
] as const;

function Space({ pool }: { pool: Pool }): ReactNode {
  const space = spaceOf(pool);
  const quota = limitingQuota(pool);
  const parts = PARTS.filter(([part]) => part !== 'reserved' || space.reserved > 0);
  return (
    <Card
      title="Space"
      actions={
        <>
          <span className="muted">
            <Size bytes={space.total} /> in all{quota && `, limited by its ${quota.property}`}
          </span>
          {!pool.readOnly && healthOf(pool).word !== 'Nearly full' && (
            <>
              <Button quiet onPress={() => openSheet(<FreeSpaceSheet pool={pool.name} />)}>
                Free up space…
              </Button>
              {!quota && (
                <Button quiet onPress={() => openSheet(<GrowPoolSheet pool={pool} />)}>
                  Grow…
                </Button>
              )}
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
      {/* A suspended pool answers nothing, so these could only show what is stale and offer what would hang. */}
      {pool.health !== 'SUSPENDED' && (
        <>
          <Safety pool={pool} />
          <Space pool={pool} />
        </>
      )}
      <Devices pool={pool} />
      <Traffic pool={pool.name} />
    </>
  );
}
