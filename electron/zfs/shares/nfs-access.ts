import { PoolbarError } from '../../common/errors';
import { exportPath } from '../exports';
import { networksIn, overlap, parseAddress, parseNetwork, without, type Range } from './networks';

/** QEMU shows every client on this computer under this address, and all others under their own. */
export const LOOPBACK_IN_GUEST = '10.0.2.2';

type Access = 'ro' | 'rw';

/** What a `sharenfs` value allows. */
export interface NfsAccess {
  /** Of two that hold a client, the earlier one counts. */
  rules: { range: Range; access: Access }[];
  anySourcePort: boolean;
}

const single = (address: number): Range => ({ first: address, last: address });
const EVERYONE: Range = { first: 0, last: 2 ** 32 - 1 };
const LOOPBACK: Range = { first: 127 * 2 ** 24, last: 128 * 2 ** 24 - 1 };
const DISGUISED = single(parseAddress(LOOPBACK_IN_GUEST) ?? 0);

/** These ask for what a share does anyway, or allow more than it needs. */
const HARMLESS = [
  ...['sec=sys', 'secure', 'sync', 'async', 'wdelay', 'no_wdelay', 'crossmnt', 'hide', 'nohide', 'mountpoint', 'mp'],
  ...['subtree_check', 'no_subtree_check', 'root_squash', 'all_squash', 'secure_locks', 'auth_nlm'],
];
const ABOUT_USERS = /^(no_root_squash|no_all_squash|anonuid|anongid|root)\b/;

function parseClient(text: string, refuse: (cause: string) => never): Range {
  if (text === '*') return EVERYONE;
  const range = parseNetwork(text.replace(/^@/, ''));
  if (!range) refuse(`"${text}" is not an IPv4 address, or a network such as @192.168.1.0/24.`);
  if (range.first === DISGUISED.first && range.last === DISGUISED.last)
    refuse(`A client at ${LOOPBACK_IN_GUEST} can’t be told from this computer.`);
  return range;
}

/** It throws at whatever can't be honoured, since leaving that out could let more clients in. */
export function parseNfsAccess(value: string): NfsAccess {
  const refuse = (cause: string): never => {
    throw new PoolbarError('invalid', `Poolbar can’t honour sharenfs=${value}. ${cause}`);
  };
  const options = value === 'on' ? ['rw'] : value.split(',');
  const rules = options.flatMap((option): NfsAccess['rules'] => {
    const [, access, clients = '*'] = /^(ro|rw)(?:=(.*))?$/s.exec(option) ?? [];
    if (access === 'ro' || access === 'rw')
      return clients.split(':').map((client) => ({ range: parseClient(client, refuse), access }));
    if (option === 'insecure' || HARMLESS.includes(option)) return [];
    return refuse(
      ABOUT_USERS.test(option) ? `Every client acts as you, so leave ${option} out.` : `Leave "${option}" out.`,
    );
  });
  if (rules.length === 0) refuse('It lets nobody in: add ro or rw.');
  const sizeOf = ({ range }: (typeof rules)[number]): number => range.last - range.first;
  // The narrower rule wins, and between equals the one that allows less.
  rules.sort((a, b) => sizeOf(a) - sizeOf(b) || a.access.localeCompare(b.access));
  return { rules, anySourcePort: options.includes('insecure') && !options.includes('secure') };
}

/** The same rules for addresses as the guest sees them. No two overlap, so the server's own order does not matter. */
function rulesInGuest({ rules }: NfsAccess): NfsAccess['rules'] {
  const local = rules.find(({ range }) => overlap(range, LOOPBACK));
  const others = rules.flatMap(({ range, access }, at) =>
    without(range, [DISGUISED, LOOPBACK, ...rules.slice(0, at).map((earlier) => earlier.range)]).map((part) => ({
      range: part,
      access,
    })),
  );
  return [...(local ? [{ range: DISGUISED, access: local.access }] : []), ...others];
}

/** `address` is a client's, as the guest sees it. */
export const admits = (access: NfsAccess, address: string): boolean =>
  rulesInGuest(access).some(({ range }) => overlap(range, single(parseAddress(address) ?? -1)));

/** A share's line in an exports file. Without `crossmnt`, no dataset inside it comes along. */
export function exportLine(path: string, access: NfsAccess, owner: { uid: number; gid: number }): string {
  const [first] = access.rules;
  const isAlikeForAll = first?.range.first === EVERYONE.first && first.range.last === EVERYONE.last;
  const clients = isAlikeForAll
    ? [{ client: '*', access: first.access }]
    : rulesInGuest(access).flatMap((rule) => networksIn(rule.range).map((client) => ({ ...rule, client })));
  const common = [
    ...['sync', 'no_subtree_check', 'mountpoint', access.anySourcePort ? 'insecure' : 'secure'],
    ...['all_squash', `anonuid=${owner.uid}`, `anongid=${owner.gid}`],
  ].join();
  return `${exportPath(path)} ${clients.map((each) => `${each.client}(${each.access},${common})`).join(' ')}\n`;
}
