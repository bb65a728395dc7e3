import { join } from 'node:path';
import { z } from 'zod';
import { listening, type Sharing } from '../../contract/network/shares';
import { StateFile, type Report } from '../../platform/state-file';
import { consent } from '../../zfs/shares/consents';
import { smbUser } from '../../zfs/shares/samba';

const stored = z.object({
  listening: listening.nullable(),
  users: z.array(smbUser),
  consents: z.array(consent).readonly(),
});
type Stored = z.infer<typeof stored>;

/** Whether sharing is on, who may connect over SMB, and which datasets the user has asked to share. */
export class ShareSettings {
  private readonly file: StateFile<Stored>;

  constructor(stateFolder: string, report: Report) {
    const fresh = { listening: null, users: [], consents: [] };
    this.file = new StateFile(join(stateFolder, 'shares.json'), stored, fresh, report);
  }

  get value(): Stored {
    return this.file.value;
  }

  /** Without the hashes, which are as good as passwords. */
  get shown(): Sharing {
    return { listening: this.value.listening, users: this.value.users.map(({ name }) => name) };
  }

  change(changes: Partial<Stored>): void {
    this.file.write({ ...this.value, ...changes });
  }
}
