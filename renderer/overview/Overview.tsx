import type { ReactNode } from 'react';
import { verdictOfPool } from '../../electron/common/pools/verdict';
import type { Pool } from '../../electron/contract/state';
import { Devices } from '../devices/Devices';
import { useStore } from '../store';
import { useNow } from '../ui/Values';
import { Safety } from './Safety';
import { Space } from './Space';
import { Traffic } from './Traffic';
import { VerdictSummary } from './VerdictSummary';

export function Overview({ pool }: { pool: Pool }): ReactNode {
  const state = useStore((store) => store.state);
  const verdict = verdictOfPool(pool, state, useNow());
  return (
    <>
      <VerdictSummary pool={pool} verdict={verdict} />
      {/* A suspended pool answers nothing, so these could only show what is stale and offer what would hang. */}
      {pool.health !== 'SUSPENDED' && (
        <>
          <Safety pool={pool} />
          <Space pool={pool} isVerdict={verdict.word === 'Nearly full'} />
        </>
      )}
      <Devices pool={pool} />
      <Traffic pool={pool.name} />
    </>
  );
}
