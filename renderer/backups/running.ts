import { call } from '../service';
import { withConsent } from './withConsent';

/** A failure shows on the job's card, and in its pool's overview. */
export const runNow = (name: string): void =>
  void withConsent((consent) => call('backup.run', { name, ...consent })).catch(() => undefined);
