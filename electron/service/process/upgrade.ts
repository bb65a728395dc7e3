import { statSync } from 'node:fs';
import { bundled } from '../../platform/installation';

function identityOfOurProgram(): string {
  const file = statSync(bundled('service.cjs'), { throwIfNoEntry: false });
  return `${file?.ino} ${file?.mtimeMs} ${file?.size}`;
}

const atStart = identityOfOurProgram();

/** Whether another version was installed over this one while it ran. */
export const wasReplaced = (): boolean => identityOfOurProgram() !== atStart;

export const OLDER_PROGRAM =
  'Poolbar was updated while it was running. Quit it and open it again to use the new version.';

export const OLDER_GUEST =
  'Poolbar was updated. So that no open file is cut off, ZFS goes on in its earlier virtual machine until you quit ' +
  'Poolbar or run "poolbar stop".';
