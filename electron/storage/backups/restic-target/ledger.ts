import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod';
import { stateFolder } from '../../../platform/locations';
import { log } from '../../../platform/log';
import { StateFile } from '../../../platform/state-file';
import { storedManifest } from './manifest';

const entries = z.object({
  /** The manifests of the series that were not forgotten, by their snapshots' ids. */
  manifests: z.record(z.string(), storedManifest),
  /** Those of them that a listing has lacked. What they name is never forgotten. */
  unlisted: z.array(z.string()),
  /** Snapshots of ours that may be in no manifest: those of runs that were cut off, and of forgotten backups. */
  loose: z.array(z.string()),
  /** An upload has begun, and has not been seen to end. */
  isUploading: z.boolean(),
  /** Something was forgotten since the repository was last pruned. */
  needsPrune: z.boolean(),
  prunedAt: z.number().nullable(),
  /** How many monthly checks have passed. */
  checks: z.number(),
});
type Entries = z.infer<typeof entries>;

const EMPTY: Entries = {
  manifests: {},
  unlisted: [],
  loose: [],
  isUploading: false,
  needsPrune: false,
  prunedAt: null,
  checks: 0,
};

/** What this computer remembers of one series in a repository. Losing it costs time and a little space, never a backup. */
export class Ledger {
  private constructor(private readonly file: StateFile<Entries>) {}

  static async open(series: string): Promise<Ledger> {
    const folder = join(stateFolder(), 'restic');
    await mkdir(folder, { recursive: true, mode: 0o700 });
    return new Ledger(new StateFile(join(folder, `${series}.json`), entries, EMPTY, log));
  }

  get entries(): Entries {
    return this.file.value;
  }

  note(changes: Partial<Entries>): void {
    this.file.write({ ...this.entries, ...changes });
  }
}
