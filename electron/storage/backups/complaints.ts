import { PoolbarError } from '../../common/errors';
import { commandLine, datasetOf, parentOf, poolOf } from '../../common/text';

// What a failed send or receive means. ZFS's own last words are often only a resume token.

const PERMISSIONS: Record<string, string> = {
  receive: 'create,mount,receive,readonly,canmount,userprop',
  create: 'create,mount,readonly,canmount,userprop',
  rename: 'create,mount,rename',
  rollback: 'mount,rollback,destroy',
  destroy: 'mount,destroy',
  promote: 'mount,promote',
  set: 'userprop',
  send: 'send',
};

/** `zfs receive` only warns of a property that it may not set, so this is also asked after a success. */
export function missingPermission(user: string | null, argv: readonly string[], stderr: string): PoolbarError | null {
  if (user === null || !/permission denied/i.test(stderr)) return null;
  const refused = [...stderr.matchAll(/cannot receive (\S+) property/g)].map(([, name = '']) =>
    name.includes(':') ? 'userprop' : name,
  );
  const missing = [...new Set(refused)].join() || PERMISSIONS[argv[1] ?? ''];
  if (!missing) return null;
  const dataset = datasetOf(argv.at(-1) ?? '');
  const allow = commandLine(['zfs', 'allow', user, missing, parentOf(dataset) || dataset]);
  return new PoolbarError(
    'refused',
    `${user} lacks a permission on the other machine. As root there, run: ${allow}`,
    stderr.trim(),
  );
}

/** A block that the sender could not read. Sending it again would not help. */
export class Damaged extends PoolbarError {}

export function damageIn(snapshot: string, senderSaid: string): Damaged | null {
  if (!/cannot send.*(Input\/output error|I\/O error|Invalid exchange)/i.test(senderSaid)) return null;
  const advice = `"zpool status -v ${poolOf(snapshot)}" lists the files.`;
  return new Damaged('zfs', `${snapshot} has a damaged block that can’t be read. ${advice}`, senderSaid);
}

export const withoutResumeHint = (stderr: string): string =>
  stderr.replace(/^(Partially received snapshot is saved|A resuming stream can be|\s+zfs send -t ).*\n?/gm, '');
