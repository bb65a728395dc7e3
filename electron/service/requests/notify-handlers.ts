import type { Destinations } from '../notify/destinations';
import type { HandlersOf } from './handler';

/** Where alerts go. None of these needs the VM. */
export const notifyHandlers = (destinations: Destinations): HandlersOf<`notify.${string}`> => ({
  'notify.list': async () => destinations.listed,
  'notify.add': (wanted) => destinations.add(wanted),
  'notify.remove': ({ which }) => destinations.remove(which),
  'notify.test': ({ which }) => destinations.test(which),
});
