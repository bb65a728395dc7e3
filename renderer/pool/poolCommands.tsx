import { unlockedRoots } from '../../electron/common/pools/health';
import type { Pool } from '../../electron/contract/state';
import { act, show, showPool } from '../store';
import { sheetCommand, type Command } from '../ui/Button';
import { DestroySheet } from '../ui/DestroySheet';
import { ActionSheet } from '../ui/Sheet';
import { eject, lock } from './letGo';

/** The menu of a pool. What only experts need lies under Advanced. */
export function poolCommands(pool: Pool): (Command | false)[] {
  const { name, readOnly, checkpointedAt } = pool;
  const checkpoint = (
    <ActionSheet
      title={`Checkpoint ${name}`}
      confirm="Take checkpoint"
      action={{ kind: 'checkpoint', pool: name, verb: 'take' }}
    >
      <p>
        A checkpoint keeps the whole pool as it is now, so that even a destroyed dataset can be brought back. Until you
        discard it, freed space is not reused, and devices can’t be attached or removed.
      </p>
    </ActionSheet>
  );
  const destroy = (
    <DestroySheet title={`Destroy the pool ${name}?`} action={{ kind: 'destroyPool', pool: name }} password={name}>
      <p className="muted">
        Its files and disks are not deleted. To put a pool away and keep its data, eject it instead.
      </p>
    </DestroySheet>
  );
  const advanced: (Command | false)[] = [
    { label: 'Properties', run: () => showPool(name, 'properties') },
    { label: 'Terminal', run: () => show({ screen: 'terminal' }) },
    !readOnly && { label: 'Trim', run: () => act({ kind: 'trim', pool: name, verb: 'start' }) },
    !readOnly && { label: 'Clear errors', run: () => act({ kind: 'clear', pool: name }, 'Errors are cleared.') },
    !readOnly && checkpointedAt === null && sheetCommand('Checkpoint…', checkpoint),
  ];
  return [
    unlockedRoots(pool).length > 0 && { label: 'Lock', run: () => lock(pool) },
    { label: 'Eject', run: () => eject(name) },
    !readOnly && sheetCommand('Destroy…', destroy, true),
    ...advanced.map((command) => command && { ...command, advanced: true }),
  ];
}
