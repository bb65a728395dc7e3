import { mkdir, readdir, rename, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { ifMissing } from '../../../common/errors';
import type { Version } from '../../../contract/datasets';
import { stateFolder } from '../../../platform/locations';
import type { FolderCopy } from './copy';

const NEXT = 'next';

export interface Index {
  path: string;
  /** The snapshot that it describes. */
  snapshot: Version;
  /** The copy still is as that snapshot has it. */
  isCurrent: boolean;
}

/**
 * What the host remembers of one copy. An index has the GUID of its snapshot for a name, and a checksum inside, so it
 * needs no flush. The file `next` stands from a run's first write until it becomes the new index.
 */
export class IndexFiles {
  private readonly folder: string;

  constructor(private readonly copy: FolderCopy) {
    this.folder = join(stateFolder(), 'folders', copy.guid);
  }

  get next(): string {
    return join(this.folder, NEXT);
  }

  async find(): Promise<Index | null> {
    const { versions, written } = this.copy;
    const names = await this.names();
    const snapshot = versions.findLast(({ guid }) => names.includes(guid));
    const isCurrent = snapshot === versions.at(-1) && written === 0 && !names.includes(NEXT);
    return snapshot ? { path: join(this.folder, snapshot.guid), snapshot, isCurrent } : null;
  }

  /** A path for a file that goes with the next `commit`. */
  async scratch(name: string): Promise<string> {
    await mkdir(this.folder, { recursive: true, mode: 0o700 });
    return join(this.folder, name);
  }

  async begin(): Promise<void> {
    await writeFile(await this.scratch(NEXT), '', { mode: 0o600 });
  }

  async commit({ guid }: Version): Promise<void> {
    await rename(this.next, join(this.folder, guid));
    for (const name of await this.names()) if (name !== guid) await rm(join(this.folder, name));
  }

  /** Makes the next run compare all contents. */
  async forget(): Promise<void> {
    for (const name of await this.names()) if (name !== NEXT) await rm(join(this.folder, name));
  }

  private names(): Promise<string[]> {
    return readdir(this.folder).catch(ifMissing<string[]>([]));
  }
}
