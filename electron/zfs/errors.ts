import { PoolbarError } from '../common/errors';
import type { Failure } from '../contract/state';
import { lines, parentOf } from '../common/text';
import { nameSome } from './obstacles';

type Meaning = [pattern: RegExp, code: Failure['code'], sentence: string];

/** ZFS often says only "out of space", so `subject`, the dataset that was written to, may have to name the pool. */
function lackOfSpace(complaint: string, subject = ''): PoolbarError | null {
  if (!/out of space|No space left|quota exceeded/i.test(complaint)) return null;
  const pool = /^[A-Za-z][\w.: -]*/.exec(subject || (/^cannot [^']*'([^']+)'/m.exec(complaint)?.[1] ?? ''))?.[0];
  const advice = 'Delete files or snapshots there, raise a quota, or add a device.';
  return new PoolbarError(
    'limit',
    `There is not enough free space${pool ? ` in the pool ${pool}` : ''}. ${advice}`,
    complaint,
  );
}

/** What ZFS's complaints mean, and what to do. $1 is the pattern's first group. */
const MEANINGS: Meaning[] = [
  [/Incorrect key provided/, 'refused', 'That passphrase is not the right one.'],
  [/Passphrase too short/, 'invalid', 'A passphrase needs at least 8 characters.'],
  [
    /'([^']+)': pool already exists|'([^']+)': a pool with that name already/,
    'in-use',
    'A pool with that name is already open. Choose another name.',
  ],
  [/'([^']+)': dataset already exists/, 'in-use', '$1 already exists. Choose another name.'],
  [/^(.+) is part of (?:potentially )?active pool '([^']+)'/m, 'in-use', '$1 belongs to the pool $2, which is in use.'],
  [
    /^(.+) is part of exported pool '([^']+)'/m,
    'in-use',
    '$1 holds the pool $2. Open that pool, or choose another file.',
  ],
  [
    /pool was previously in use from another system|pool is imported on/,
    'in-use',
    'Another system did not close this pool. If that system no longer uses it, force it open.',
  ],
  [
    /unsupported version or feature|unsupported feature|incompatible version/,
    'refused',
    'This pool uses a version or features that this OpenZFS does not have.',
  ],
  [
    /one or more devices is currently unavailable|insufficient replicas/,
    'missing',
    'Too many of the pool’s devices are missing. Connect them and try again.',
  ],
  [/no valid replicas/, 'refused', 'The pool has no other copy of the data on that device, so it has to stay.'],
  [
    /device is too small|must be at least/,
    'invalid',
    'The new device is too small. It has to be at least as large as the one beside it.',
  ],
  [
    /I\/O is currently suspended/,
    'busy',
    'The pool is paused because a device fails to read or write. Fix that, then resume the pool.',
  ],
  [/pool is read-only/, 'refused', 'The pool is open read-only. Eject it and open it for writing.'],
  [/size is less than current used or reserved/, 'invalid', 'That is less than the dataset already uses.'],
  [/size is greater than available space/, 'invalid', 'That is more than the pool has free.'],
  [/currently resilvering/, 'busy', 'The pool is resilvering. Try again when that is done.'],
  [/checkpoint exists/, 'refused', 'This can’t be done while the pool has a checkpoint. Discard the checkpoint first.'],
  [/has dependent clones/, 'refused', 'Clones depend on it. Destroy or promote them first.'],
  [/it's being held/, 'refused', 'A snapshot is held. Release it first.'],
  [/encryption key not loaded|key must be loaded/i, 'refused', 'The dataset is locked. Unlock it first.'],
  [/is busy/, 'busy', 'Something is still using it. Close its files and try again.'],
  [/'([^']+)': (?:dataset does not exist|no such pool)/, 'missing', '$1 no longer exists.'],
];

/** ZFS lists the clones that are in the way of a destroy, together with their snapshots and children. */
function clonesNamedIn(complaint: string): string[] {
  const names = lines(/has dependent clones\nuse '-R'.*\n([^]+)/.exec(complaint)?.[1] ?? '');
  const listed = new Set(names);
  return names.filter((name) => !/[@']/.test(name) && !listed.has(parentOf(name)));
}

export function explainZfsFailure(stderr: string, subject?: string): PoolbarError {
  const detail = stderr.trim();
  const clones = clonesNamedIn(detail);
  if (clones.length > 0) {
    const sentence =
      clones.length === 1
        ? `The clone ${nameSome(clones)} depends on it. Destroy or promote that first.`
        : `The clones ${nameSome(clones)} depend on it. Destroy or promote those first.`;
    return new PoolbarError('refused', sentence, detail);
  }
  const full = lackOfSpace(detail, subject);
  if (full) return full;
  for (const [pattern, code, sentence] of MEANINGS) {
    const match = pattern.exec(detail);
    if (match)
      return new PoolbarError(
        code,
        sentence.replace(/\$(\d)/g, (_, group) => match[group] ?? ''),
        detail,
      );
  }
  const words =
    lines(detail).filter((line) => !/^(use '-f'|invalid vdev specification$)/.test(line))[0] ?? 'ZFS refused';
  return new PoolbarError('zfs', `${words.replace(/^cannot/, 'Cannot').replace(/[.:]$/, '')}.`, detail);
}
