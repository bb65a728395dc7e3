import { PoolbarError } from '../../common/errors';
import { lines } from '../../common/text';
import type { Failure } from '../../contract/state';

// Puts restic's complaints into plain words. Before 0.17 it ends with status 1 for everything, so its text decides.

export type Trouble = 'password' | 'clock' | 'keys' | 'full' | 'locked' | 'network' | 'absent' | 'damage' | 'other';

export class ResticError extends PoolbarError {
  constructor(
    readonly trouble: Trouble,
    code: Failure['code'],
    message: string,
    detail?: string,
  ) {
    super(code, message, detail);
  }
}

/** The first that fits counts. restic asks whether there is a repository after any failure to open one. */
const TROUBLES: [Trouble, RegExp, Failure['code'], (place: string) => string][] = [
  ['password', /wrong password or no key found/, 'refused', (place) => `The password does not open ${place}.`],
  [
    'clock',
    /RequestTimeTooSkewed|difference between the request time|certificate has expired or is not yet valid/,
    'refused',
    (place) => `${place} was refused over the date. Check this computer’s clock, and the store’s certificate.`,
  ],
  [
    'full',
    /no space left|quota exceeded|QuotaExceeded|cap[_ ]exceeded|insufficient storage|file too large|minimum free drive/i,
    'limit',
    (place) => `${place} is full. Make room there, or keep fewer backups. The earlier backups are as they were.`,
  ],
  [
    'keys',
    /access ?denied|access ?key|request signature|SignatureDoesNotMatch|forbidden|unauthorized|\b40[13]\b|permission denied|no credentials|is empty\b.*\$|\$\w+\) is empty|read-only file system/i,
    'refused',
    (place) => `${place} refused access. Check the keys, what they are allowed, and this computer’s clock.`,
  ],
  [
    'locked',
    /repository is already locked/,
    'busy',
    (place) => `Another program is using ${place}. Try again later. A lock that was left behind ends after 30 minutes.`,
  ],
  [
    'network',
    /connection (refused|reset|lost|timed out|closed)|no such host|network is unreachable|no route to host|timeout|broken pipe|ssh command exited|server misbehaving|name resolution|https?:\/\/\S+: (unexpected )?EOF|transport connection broken|service unavailable/i,
    'interrupted',
    (place) => `${place} can’t be reached. Check the network. What has arrived there is not sent again.`,
  ],
  [
    'absent',
    /Is there a repository at|repository does not exist|bucket does not exist/,
    'missing',
    (place) => `There is no repository at ${place}. If it is on a drive, plug that in.`,
  ],
  [
    'damage',
    /ciphertext verification failed|repository contains errors|invalid data returned|not found in (index|repository)|does not match/,
    'host',
    (place) => `${place} is damaged.`,
  ],
];

/** What restic said, as text. From 0.17 on some of it is JSON. */
export const complaintsIn = (stderr: string): string[] =>
  lines(stderr).map((line) => {
    if (!line.startsWith('{"message_type"')) return line;
    const said = (name: string): string | undefined => new RegExp(`"${name}":("(?:[^"\\\\]|\\\\.)*")`).exec(line)?.[1];
    return [said('item'), said('message')].flatMap((text) => (text ? JSON.parse(text) : [])).join(': ') || line;
  });

export function explainRestic(place: string, stderr: string): ResticError {
  const complaints = complaintsIn(stderr);
  const said = complaints.join('\n');
  // A repository's own name may hold any of the words that are looked for.
  const words = said.replaceAll(place, '');
  const found = TROUBLES.find(([, pattern]) => pattern.test(words));
  if (found) return new ResticError(found[0], found[2], found[3](place), said);
  const cause = (complaints.findLast((line) => /^Fatal/.test(line)) ?? complaints[0])?.replace(/^Fatal: /, '');
  return new ResticError('other', 'host', `restic failed at ${place}: ${cause ?? 'it was ended'}`, said);
}
