import { createContext, useContext, type ReactNode } from 'react';
import type { Failure, Pool } from '../../electron/contract/state';
import { Button } from './Button';

export type Cure = NonNullable<Failure['cure']>;

/** Mounts or unlocks. The shell provides it, since unlocking takes a sheet of its own. */
export const CureContext = createContext<(cure: Cure) => void>(() => undefined);

export function CureButton({ cure }: { cure: Cure }): ReactNode {
  const apply = useContext(CureContext);
  return (
    <Button label={`${cure.verb === 'mount' ? 'Mount' : 'Unlock'} ${cure.dataset}`} onPress={() => apply(cure)}>
      {cure.verb === 'mount' ? 'Mount' : 'Unlock…'}
    </Button>
  );
}

export function isCured({ verb, dataset }: Cure, pools: readonly Pool[]): boolean {
  const found = pools.flatMap(({ datasets }) => datasets).find(({ name }) => name === dataset);
  return found !== undefined && (verb === 'mount' ? found.mountedAt !== null : !found.locked);
}
