import { metaslabSize } from '../../storage/pools/pool-details';
import type { HandlersOf, StorageAccess } from './handler';

/** Facts about one device of an open pool. */
export const vdevHandlers = ({ running }: StorageAccess): HandlersOf<`vdev.${string}`> => ({
  'vdev.metaslabSize': async ({ guid }) => metaslabSize(running(), guid),
});
