import { PoolbarError } from '../../common/errors';
import { MAX_NAME_LENGTH } from '../../common/names';
import { count } from '../../common/text';
import { datasetOf, poolOf } from '../../common/zfs-names';

// What a failed send or receive means. ZFS's own last words are often only a resume token.

/** A snapshot that no retry would get across. A later one of its dataset may still go. */
export class Unsendable extends PoolbarError {}

/** A block that the sender could not read. */
export class Damaged extends Unsendable {
  dataset = '';
  /** The snapshots that are known to hold the same damaged files. */
  snapshots: string[] = [];
}

export const isDamage = (senderSaid: string): boolean =>
  /cannot send.*(Input\/output error|I\/O error|Invalid exchange)/i.test(senderSaid);

const NAMED_FILES = 5;

/**
 * `errors` are the entries of `zpool status -v`, such as "tank/docs@one:/plan.txt". ZFS leaves out the snapshot of the
 * very transaction that wrote a block, so where a snapshot has no entry, those of its whole dataset count.
 */
export function damageIn(sent: string, senderSaid: string, errors: readonly string[]): Damaged {
  // A stream of several snapshots fails at one of them.
  const snapshot = /cannot send '([^']+@[^']+)'/.exec(senderSaid)?.[1] ?? sent;
  const entries = errors.flatMap((entry) => {
    const [, holder = '', file = ''] = /^([A-Za-z].*?):\/(.*)$/.exec(entry) ?? [];
    return datasetOf(holder) === datasetOf(snapshot) ? { holder, file } : [];
  });
  const filesIn = (name: string): string[] => entries.flatMap(({ holder, file }) => (holder === name ? file : []));
  const own = filesIn(snapshot);
  const files = own.length > 0 ? own : [...new Set(entries.map(({ file }) => file))];
  const more = files.length > NAMED_FILES ? ` and ${count(files.length - NAMED_FILES, 'other file')}` : '';
  const place = files.length > 0 ? `, in ${files.slice(0, NAMED_FILES).join(', ')}${more}` : '';
  const damage = new Damaged('zfs', `${snapshot} has a damaged block that can’t be read${place}.`, senderSaid);
  damage.dataset = datasetOf(snapshot);
  const others = [...new Set(entries.map(({ holder }) => holder))];
  damage.snapshots = others.filter((name) => files.every((file) => filesIn(name).includes(file)));
  return damage;
}

/** The receiving pool, or its OpenZFS, is older than something in the stream. */
export class LacksFeature extends PoolbarError {}

export function lackOfFeature(snapshot: string, destination: string, said: string): LacksFeature | null {
  const source = datasetOf(snapshot);
  const pool = poolOf(destination);
  if (/stream has unsupported feature|crypto parameters not compatible/.test(said)) {
    const message = `The OpenZFS that has ${pool} is too old for a feature that ${source} uses. Update it, or choose another pool.`;
    return new LacksFeature('refused', message, said);
  }
  if (!/pool must be upgraded/.test(said)) return null;
  const upgrade = `zpool set compatibility=off ${pool}; zpool upgrade ${pool}`;
  const advice = `Choose another pool, or run "${upgrade}" where it is open. Older systems may then no longer open it.`;
  const lack = `The pool ${pool} lacks a feature that ${source} uses, such as encryption or large dnodes.`;
  return new LacksFeature('refused', `${lack} ${advice}`, said);
}

/** Why ZFS would refuse a name for its length, or null. */
export function excessOf(name: string, advice: string): Unsendable | null {
  const excess = name.length - MAX_NAME_LENGTH;
  if (excess <= 0) return null;
  return new Unsendable('invalid', `The name ${name} would be ${count(excess, 'letter')} too long for ZFS. ${advice}`);
}

export const withoutResumeHint = (stderr: string): string =>
  stderr.replace(/^(Partially received snapshot is saved|A resuming stream can be|\s+zfs send -t ).*\n?/gm, '');
