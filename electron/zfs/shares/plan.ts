import { messageOf, PoolbarError } from '../../common/errors';
import { parseSize } from '../../common/input';
import { TIME_MACHINE_PROPERTY } from '../../common/network/shares';
import { commandLine } from '../../common/shell';
import { isStaged } from '../../common/staged-names';
import { isWithin, lastSegment } from '../../common/text';
import { PROTOCOLS, type Protocol, type Share } from '../../contract/network/shares';
import { topmost, type DatasetMount } from '../mount-table';
import { wordOn, type Consent } from './consents';
import { parseNfsAccess } from './nfs-access';
import type { Shareable, ShareTree } from './share-tree';

export const SHARING_IS_OFF = 'Sharing is off. Turn it on with "poolbar share on".';

/** Samba gives the sections of these names a meaning of its own. */
const RESERVED_NAMES = ['global', 'globals', 'homes', 'printers'];

export interface PlannedShare extends Pick<Share, 'dataset' | 'protocol' | 'options' | 'problem' | 'timeMachine'> {
  /** Its name over SMB. */
  name: string;
  path: string;
  /** The names of the folders inside it on which other datasets are mounted that SMB clients may not enter. */
  hiddenNames: string[];
}

export interface ShareFacts {
  tree: ShareTree;
  consents: readonly Consent[];
  inGuest: readonly DatasetMount[];
  mountRoot: string;
  isOn: boolean;
}

/** As OpenZFS names it. */
export const smbNameOf = (dataset: string): string => dataset.replace(/[^\w.]/g, '_');

export function parseTimeMachine(value: string): Share['timeMachine'] {
  if (value === 'off') return null;
  const size = value === 'on' ? { bytes: 0 } : parseSize(value);
  if ('bytes' in size) return { limit: size.bytes };
  throw new PoolbarError('invalid', `${TIME_MACHINE_PROPERTY} must be on, off or a size such as 500G, not "${value}".`);
}

/** It throws if the dataset's own settings, or the lack of the user's word, keep it from being shared. */
function checkIsAllowed({ tree, consents }: ShareFacts, dataset: Shareable, protocol: Protocol): void {
  const value = dataset.values[protocol];
  if (protocol === 'nfs') parseNfsAccess(value);
  else if (value !== 'on') throw new Error(`Poolbar can’t honour sharesmb=${value}. It takes only on and off.`);
  else parseTimeMachine(dataset.timeMachine);
  const word = wordOn(tree, consents, dataset.name, protocol);
  const cause = word === false ? 'It was unshared.' : 'Nobody has asked for that on this computer.';
  if (!word) throw new Error(`${cause} To share it, run: ${commandLine(['zfs', 'share', dataset.name])}`);
}

function refusalOf(facts: ShareFacts, dataset: Shareable, protocol: Protocol): string | null {
  try {
    checkIsAllowed(facts, dataset, protocol);
    return null;
  } catch (error) {
    return messageOf(error);
  }
}

/** Decides what is served, and says of every other dataset with a share property why it is not. */
export function planShares(facts: ShareFacts): PlannedShare[] {
  const { tree, inGuest, mountRoot, isOn } = facts;
  // Of two mounts on one folder, only the later one shows.
  const pathOf = new Map(
    [...new Map(inGuest.map(({ path, dataset }) => [path, dataset]))].map(([path, name]) => [name, path]),
  );
  const wanted = [...tree.values()]
    .filter(({ name }) => !isStaged(name))
    .flatMap((dataset) =>
      PROTOCOLS.flatMap((protocol) => (dataset.values[protocol] === 'off' ? [] : { dataset, protocol })),
    )
    .map((each) => ({ ...each, refusal: refusalOf(facts, each.dataset, each.protocol) }));

  // Samba crosses into whatever is mounted inside a share. What is not mounted yet counts too, as it may be next.
  const allowed = new Set(
    wanted.flatMap(({ dataset, protocol, refusal }) => (protocol === 'smb' && !refusal ? dataset.name : [])),
  );
  const closed = [
    ...inGuest,
    ...[...tree.values()].map(({ name, mountpoint }) => ({ dataset: name, path: mountpoint })),
  ].filter(({ dataset }) => !allowed.has(dataset));
  const hiddenIn = (folder: string): string[] => {
    const inside = closed.filter(({ path }) => path !== folder && isWithin(path, folder));
    return [...new Set(topmost(inside).map(({ path }) => lastSegment(path)))].sort();
  };

  const owners = new Map(RESERVED_NAMES.map((name) => [name, 'Samba']));
  return wanted.map(({ dataset, protocol, refusal }) => {
    const [name, path] = [smbNameOf(dataset.name), pathOf.get(dataset.name) ?? ''];
    const owner = protocol === 'smb' && owners.get(name.toLowerCase());
    const problem = [
      refusal,
      !isOn && SHARING_IS_OFF,
      dataset.isLocked && 'It is locked.',
      !path && 'It is not mounted.',
      !isWithin(path, mountRoot) && `It is mounted outside ${mountRoot}.`,
      owner && `${owner} has the name ${name} already. Rename the dataset.`,
    ].find((each) => typeof each === 'string');
    const isSmb = protocol === 'smb' && !refusal;
    // A dataset keeps its name while it is locked, or a client could be led into another.
    if (isSmb && !owner) owners.set(name.toLowerCase(), dataset.name);
    return {
      ...{ dataset: dataset.name, protocol, options: dataset.values[protocol], name, path, problem: problem ?? null },
      timeMachine: isSmb ? parseTimeMachine(dataset.timeMachine) : null,
      hiddenNames: isSmb && !problem ? hiddenIn(path) : [],
    };
  });
}
