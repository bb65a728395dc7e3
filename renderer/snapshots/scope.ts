import type { Pool } from '../../electron/contract/state';

/** What a timeline is of: a pool, a protected folder, or one backup outside the pools. */
export interface Scope {
  /** What requests take as their `pool`: a pool's name, or the dataset of a folder's copy. */
  name: string;
  /** The job or the stream file, for a backup outside the pools. */
  in?: string;
  /** The name of its top folder. */
  title: string;
  /** What one of its moments is called. */
  noun: 'snapshot' | 'backup';
  /** The pool that holds the moments, if one does. */
  pool?: Pool;
}

export const scopeOfBackup = (backup: string, title: string): Scope => ({
  name: 'backup',
  in: backup,
  title,
  noun: 'backup',
});

/** How a request names a scope's tree. */
export const treeOf = (scope: Scope): { pool: string; in?: string } => ({ pool: scope.name, in: scope.in });
