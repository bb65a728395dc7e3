import { sideBySide } from '../../common/async';
import { folded } from '../../common/file-names';
import { below, joinPath, lastSegment, liesIn, parentOf } from '../../common/text';
import { datasetOf, labelOf } from '../../common/zfs-names';
import type { Preview } from '../../contract/files';
import type { FileVersions, FolderListing, FolderView, Hit, Location } from '../../contract/moments';
import { passOver } from '../../platform/log';
import type { FileState } from '../../zfs/files/file-states';
import { markEntries, type Sighting } from '../history/compare';
import { previewOf } from '../history/preview';
import { holdsAttributes, HOST_CALLS, HostFolder, hostStateAt } from '../history/protected/host-states';
import { liesInStaging } from '../history/read-files';
import { asciiPartOf } from '../history/search';
import type { OpenBackup } from './open-backup';
import { holderOf, listAcross, type HeldMember, type HeldMoment, type Wanted } from './reader';

// Browsing, search, versions and previews in a backup outside the pools.

const isShown = ({ path }: FileState): boolean => !liesInStaging(path) && !holdsAttributes(path);

/** A listing of restic has no file numbers, and nothing of a link but its time. */
export const comparable = (state: FileState): FileState => ({
  ...state,
  ...{ inode: `${state.size}`, target: '' },
  ...(state.type === 'link' && { size: 0, inode: '' }),
});

const asSightings = (states: readonly FileState[]): Sighting[] =>
  states.filter(isShown).map((state) => ({
    name: lastSegment(state.path),
    type: state.type,
    // Nothing says that two folders are one, so none is shown as renamed.
    state: state.type === 'folder' ? undefined : comparable(state),
  }));

/** Null if the folder is not there now, or can't be read. */
async function sightingsNow(path: string): Promise<Sighting[] | null> {
  const host = new HostFolder(path);
  const list = async (): Promise<Sighting[] | null> =>
    (await host.stateAt('')) && asSightings(await host.statesAt(await host.namesIn('')));
  return list().catch(passOver(`Listing ${path}`, null));
}

export async function listFolder(
  backup: OpenBackup,
  { moment: label, folder, against }: FolderView,
  signal?: AbortSignal,
): Promise<FolderListing> {
  const read = async (moment: HeldMoment): Promise<{ location: Location | null; sightings: Sighting[] | null }> => {
    const states = await listAcross(backup.reader, moment, { path: folder, isDeep: false }, signal);
    const holder = holderOf(moment, folder);
    const isThere = states.some(({ path, type }) => path === folder && type === 'folder');
    return {
      location: holder ? backup.locationOf(moment, holder, folder) : null,
      sightings: isThere
        ? asSightings(states.filter(({ path }) => path !== folder && parentOf(path) === folder))
        : null,
    };
  };
  const moment = await backup.moment(label, signal);
  const other = against === undefined ? null : await backup.moment(against, signal);
  const path = backup.hostPathOf(moment, folder);
  const here = await read(moment);
  const there = other ? await read(other) : { location: null, sightings: await sightingsNow(path) };
  const isEarlier = !other || moment.createdAt < other.createdAt;
  return {
    entries: here.sightings ? markEntries(here.sightings, there.sightings, isEarlier) : [],
    ...{ here: here.location, there: there.location, path, unmounted: null },
    obstacle: here.sightings ? null : { kind: 'absent' },
  };
}

interface Found {
  /** The newest moment with the snapshot in which it was found. */
  moment: HeldMoment;
  member: HeldMember;
  /** With its tree path. */
  state: FileState;
}

/** Looks once into each snapshot of some moments, which are newest first. */
async function* findIn(
  { reader }: OpenBackup,
  moments: readonly HeldMoment[],
  membersOf: (moment: HeldMoment) => HeldMember[],
  wanted: Wanted,
  signal?: AbortSignal,
): AsyncIterable<Found[]> {
  const newest = new Map<string, [HeldMember, HeldMoment]>();
  for (const moment of moments)
    for (const member of membersOf(moment)) if (!newest.has(member.key)) newest.set(member.key, [member, moment]);
  for await (const [member, states] of reader.find(
    [...newest.values()].map(([each]) => each),
    wanted,
    signal,
  )) {
    const [, moment] = newest.get(member.key) ?? [];
    if (moment)
      yield states.map((state) => ({ moment, member, state: { ...state, path: joinPath(member.path, state.path) } }));
  }
}

/** Each moment's file at a tree path, newest first. Moments that share its snapshot count once. */
export async function sightingsOf(
  backup: OpenBackup,
  moments: readonly HeldMoment[],
  path: string,
  signal?: AbortSignal,
): Promise<Found[]> {
  const wanted = { pathIn: (member: HeldMember) => below(path, member.path) };
  const found: Found[] = [];
  for await (const some of findIn(backup, moments, (moment) => [holderOf(moment, path) ?? []].flat(), wanted, signal))
    found.push(...some.filter(({ state }) => state.path === path));
  return found.sort((a, b) => moments.indexOf(a.moment) - moments.indexOf(b.moment));
}

/** No content is read, so a version is told by its size and by both its times. */
export async function versionsIn(backup: OpenBackup, hostPath: string, signal?: AbortSignal): Promise<FileVersions> {
  const moments = await backup.moments(undefined, signal);
  const path = await backup.treePathOf(moments[0], hostPath);
  const seen = new Set<string>();
  const versions = (await sightingsOf(backup, moments, path, signal)).flatMap(({ moment, member, state }) => {
    const looks = [state.type, state.size, state.modified, state.touched].join();
    if (seen.has(looks)) return [];
    seen.add(looks);
    const { source: snapshot, path: inner } = backup.locationOf(moment, member, path);
    const modified = new Date(Number(state.modified) * 1000).toISOString();
    return { snapshot, inner, modified, size: state.size, path: hostPath, moment: backup.summaryOf(moment) };
  });
  return { versions, locked: [] };
}

/** Gives each name that matches once, from the newest moment that has it. */
export async function searchIn(
  backup: OpenBackup,
  { text, folder }: { text: string; folder?: string },
  onHits: (hits: Hit[]) => void,
  signal: AbortSignal,
): Promise<void> {
  const moments = await backup.moments(undefined, signal);
  const top = folder === undefined ? '' : await backup.treePathOf(moments[0], folder, true);
  const membersOf = ({ members }: HeldMoment): HeldMember[] =>
    members.filter(({ path }) => liesIn(path, top) || liesIn(top, path));
  const given = new Map<string, number>();
  const isHit = ({ moment, member, state }: Found): boolean => {
    const { path } = state;
    const matches = folded(lastSegment(path)).includes(folded(text)) && liesIn(path, top) && isShown(state);
    if (!matches || holderOf(moment, path) !== member || (given.get(path) ?? Infinity) <= moments.indexOf(moment))
      return false;
    given.set(path, moments.indexOf(moment));
    return true;
  };
  for await (const found of findIn(backup, moments, membersOf, { text: asciiPartOf(text) }, signal)) {
    const hits: Hit[] = [];
    await sideBySide(
      HOST_CALLS,
      found.filter(isHit),
      async ({ moment, member, state: { path: treePath, type, size, modified } }) => {
        const path = backup.hostPathOf(moment, treePath);
        const isThere = await hostStateAt(path).catch(passOver(`Looking for ${path}`, true));
        hits.push({
          ...{ name: lastSegment(treePath), type, size, modified: Number(modified) * 1000, treePath, path },
          ...{
            location: backup.locationOf(moment, member, treePath),
            moment: backup.summaryOf(moment),
            deleted: !isThere,
          },
        });
      },
    );
    if (hits.length > 0) onHits(hits);
  }
}

export async function previewIn(backup: OpenBackup, { source, path }: Location): Promise<Preview> {
  const { reader } = backup;
  const moment = await backup.moment(labelOf(source));
  const member = moment.members.find((each) => joinPath(moment.source, each.path) === datasetOf(source));
  const state = member && (await reader.list(member, parentOf(path), false)).find((each) => each.path === path);
  if (state?.type === 'link' && state.target) return { kind: 'link', target: state.target };
  return member && state?.type === 'file'
    ? previewOf(state.size, (bytes) => reader.read(member, path, bytes))
    : { kind: 'none' };
}
