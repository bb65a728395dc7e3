import { SHARE_PROPERTIES, TIME_MACHINE_PROPERTY } from '../../common/network/shares';
import { isWithin } from '../../common/text';
import { datasetOf } from '../../common/zfs-names';
import { PROTOCOLS, type Protocol } from '../../contract/network/shares';
import type { CommandLine } from '../../zfs/commands/command-line';
import type { Verb } from '../../zfs/shares/consents';
import { parseNfsAccess } from '../../zfs/shares/nfs-access';
import { parseTimeMachine, SHARING_IS_OFF } from '../../zfs/shares/plan';
import type { Mounts } from '../mounts/mounts';
import type { Caller } from './invocation';

const MAX_WARNINGS = 5;

/** What one of the user's commands says about sharing. */
export interface ShareRequest {
  verb: Verb;
  /** Null stands for every dataset. */
  names: string[] | null;
  protocols: Protocol[];
  /** The word goes for each dataset inside them too. */
  isRecursive?: boolean;
}

/** The datasets that a command gives its properties to. */
function datasetsSetBy(command: CommandLine): string[] {
  const { words } = command;
  if (command.is('zpool create')) return [command.options('t')[0]?.value ?? words[0] ?? ''];
  // With -u, ZFS changes the property and shares nothing. With -d or -e, the stream chooses the name.
  if (command.is('zfs set')) return command.has('u') ? [] : words.filter((word) => !word.includes('='));
  if (command.is('zfs receive')) return command.has('d') || command.has('e') ? [] : words.map(datasetOf);
  return command.is('zfs create') || command.is('zfs clone') ? words.slice(-1) : [];
}

/** Null for a command that says nothing about sharing. */
export function shareRequestOf(command: CommandLine, { inGuest }: Pick<Mounts, 'inGuest'>): ShareRequest | null {
  const { words } = command;
  const [first] = words;
  const only = (test: (protocol: Protocol) => boolean): Protocol[] => PROTOCOLS.filter(test);
  if (command.is('zfs share') || command.is('zfs unshare')) {
    const verb = command.is('zfs share') ? 'share' : 'unshare';
    const name = inGuest.find(({ path }) => path === first)?.dataset ?? first;
    if (!command.has('a')) return name ? { verb, names: [name], protocols: [...PROTOCOLS] } : null;
    return { verb: verb === 'share' ? 'set' : verb, names: null, protocols: only((each) => each === (first ?? each)) };
  }
  const request: ShareRequest = command.is('zfs inherit')
    ? {
        verb: 'inherit',
        names: words.slice(1),
        protocols: only((each) => SHARE_PROPERTIES[each] === first),
        isRecursive: command.has('r'),
      }
    : {
        verb: 'set',
        names: datasetsSetBy(command),
        protocols: only((each) => command.property(SHARE_PROPERTIES[each]) !== undefined),
      };
  return request.protocols.length > 0 && request.names?.length && !command.has('n') ? request : null;
}

/** While sharing is off, any value may be stored: the pool may be meant for another system. */
export function checkShareValues(command: CommandLine, { shares }: Mounts): void {
  const [nfs = 'off', timeMachine = 'off'] = [SHARE_PROPERTIES.nfs, TIME_MACHINE_PROPERTY].map((name) =>
    command.property(name),
  );
  if (nfs !== 'off' && shares.settings.value.listening && !command.has('u')) parseNfsAccess(nfs);
  parseTimeMachine(timeMachine);
}

/** Call it once ZFS has carried the command out. Returns whether any of its datasets has a share property. */
export async function noteShareRequest(
  { shares }: Mounts,
  { verb, names, protocols, isRecursive }: ShareRequest,
): Promise<boolean> {
  let isAnyShareable = false;
  await shares.noteWords((tree) => {
    const isNamed = (name: string): boolean =>
      names?.some((each) => (isRecursive ? isWithin(name, each) : name === each)) ?? true;
    return protocols.flatMap((over) => {
      const chosen = [...tree.values()].filter(
        ({ name, inherits }) => isNamed(name) && (names !== null || !inherits[over]),
      );
      isAnyShareable ||= chosen.some(({ values }) => values[over] !== 'off');
      return chosen.map(({ name }) => ({ verb, name, over }));
    });
  }, names?.[0]?.split('/')[0]);
  return isAnyShareable;
}

/** Says why what the user asked for is not served. Returns whether that is for a cause other than that sharing is off. */
export async function warnOfUnservedShares(
  { shares }: Mounts,
  { verb, names, protocols }: ShareRequest,
  caller: Caller,
): Promise<boolean> {
  if (verb === 'unshare') return false;
  const troubled = (await shares.list({ withClients: false })).filter(
    ({ dataset, protocol, problem }) => problem && protocols.includes(protocol) && (names?.includes(dataset) ?? true),
  );
  const warnings = troubled.map(({ dataset, protocol, problem, url }) =>
    url || problem === SHARING_IS_OFF
      ? `${problem}`
      : `${dataset} is not shared over ${protocol.toUpperCase()}. ${problem}`,
  );
  const isOff = shares.settings.value.listening === null;
  for (const warning of new Set([
    ...warnings.slice(0, MAX_WARNINGS),
    ...(isOff && troubled.length > 0 ? [SHARING_IS_OFF] : []),
  ]))
    caller.warn(warning);
  return !isOff && troubled.some(({ url }) => url === null);
}
