import { lines } from '../../common/text';
import type { Runner } from '../../vm/process';

/** A command over SSH has room for 128 KiB. */
const NAME_BYTES_A_COMMAND = 60_000;

const GONE = /: (dataset does not exist|bookmark does not exist|no such pool)$/;
/** For a listing of file systems whose names may be volumes'. */
export const GONE_OR_OTHER_TYPE = new RegExp(`${GONE.source}|: operation not applicable to datasets of this type$`);

/** Cuts names into groups that each fit one command. */
export function inCommands(names: readonly string[]): string[][] {
  const groups: string[][] = [];
  let room = 0;
  for (const name of names) {
    if (room < name.length) room = NAME_BYTES_A_COMMAND;
    if (room === NAME_BYTES_A_COMMAND) groups.push([]);
    groups.at(-1)?.push(name);
    room -= name.length + 3;
  }
  return groups;
}

/** Runs a listing that has no rows for what does not exist, or was destroyed meanwhile. Any other failure throws. */
export async function listExisting(runner: Runner, argv: readonly string[], noRows = GONE): Promise<string> {
  const outcome = await runner.attempt(argv, [1]);
  const complaints = lines(outcome.stderr);
  if (outcome.status === 0 || (complaints.length > 0 && complaints.every((line) => noRows.test(line))))
    return outcome.stdout;
  throw runner.explain(argv, outcome);
}

/** Like `listExisting`, for any number of names. Without a name ZFS would list everything, so nothing is run. */
export async function listEach(
  runner: Runner,
  names: readonly string[],
  commandFor: (some: string[]) => string[],
  noRows = GONE,
): Promise<string> {
  let output = '';
  for (const some of inCommands(names)) output += await listExisting(runner, commandFor(some), noRows);
  return output;
}
