import { ask, openSheet, useStore } from '../store';
import type { Cure } from '../ui/cures';
import { UnlockSheet } from './EncryptionSheets';

/** A locked dataset is unlocked whatever was asked, since that also mounts it. */
export function applyCure({ verb, dataset }: Cure): void {
  const found = useStore
    .getState()
    .state.pools.flatMap(({ datasets }) => datasets)
    .find(({ name }) => name === dataset);
  if (verb === 'mount' && !found?.locked) return ask('mount.dataset', { dataset });
  openSheet(<UnlockSheet dataset={found?.encryptionRoot ?? dataset} />);
}
