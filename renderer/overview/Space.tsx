import type { ReactNode } from 'react';
import { limitingQuota, spaceOf } from '../../electron/common/pools/space';
import type { Pool } from '../../electron/contract/state';
import { GrowPoolSheet } from '../devices/GrowPoolSheet';
import { openSheet } from '../store';
import { Button } from '../ui/Button';
import { Card } from '../ui/Card';
import { Size } from '../ui/Values';
import { FreeSpaceSheet } from './FreeSpaceSheet';

const PARTS = [
  ['data', 'Data'],
  ['snapshots', 'Snapshots'],
  ['reserved', 'Reserved'],
  ['free', 'Free'],
] as const;

/** It leaves its buttons to the verdict above, if `isVerdict` says that that is about space. */
export function Space({ pool, isVerdict }: { pool: Pool; isVerdict?: boolean }): ReactNode {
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
          {!pool.readOnly && !isVerdict && (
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
