import type { Pool } from '../../electron/contract/state';

/** What a timeline is of: a pool, or a protected folder. */
export interface Scope {
  /** What requests take as their `pool`: a pool's name, or the dataset of a folder's copy. */
  name: string;
  /** The name of its top folder. */
  title: string;
  /** What one of its moments is called. */
  noun: 'snapshot' | 'backup';
  /** The pool that holds the moments. */
  pool: Pool;
}
