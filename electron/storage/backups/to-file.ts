import { PoolbarError } from '../../common/errors';
import { isWithin } from '../../common/text';
import { explained } from '../../host/files';
import { log } from '../../platform/log';
import { parseSendSize } from '../../zfs/replication';
import { nameOfPoint, originIn, snapshotsOf, type TreeDataset } from '../../zfs/trees';
import type { ClaimsByPool } from '../snapshots/claims';
import { destroySnapshots } from '../snapshots/removing';
import type { Staging } from '../staging/staging';
import { guestEndpoint, run, runnerOn, type Endpoint, type Transfer } from './endpoint';
import { writeManifest, type Manifest } from './manifest';
import type { MomentMember } from './moments';
import { planParts, streamPart, travelsRaw, type PlannedPart } from './parts';
import { sendFlags, sendTo } from './piping';
import {
  describeSource,
  isReadOnly,
  newLabel,
  readSource,
  snapshotSource,
  tagOf,
  takesSnapshots,
  unsnapshottedChanges,
  type Source,
  type SourceChoice,
} from './source';
import { ARCHIVE_HEADER, archiveTrailer, checkIsFree, writeWhole, type ArchiveIndex } from './stream-format';
import type { TargetNeeds } from './targets';

type FileRequest = SourceChoice & { target: string; dryRun?: boolean };

interface Writer {
  here: Endpoint;
  staging: Staging;
}

/** Whether `zfs send` alone can write the tree so that it stands alone, with its properties. */
function fitsOneStream(source: Source, members: readonly MomentMember[], recursive: boolean): boolean {
  const { tree, chosen } = source;
  if (members.length < chosen.length || !chosen.every((each) => takesSnapshots(source, each)))
    return !recursive && members.length === 1 && chosen[0]?.backupOf === null;
  if (!recursive) return true;
  const sameKind = new Set(chosen.map(({ encryptionRoot }) => encryptionRoot === null)).size === 1;
  // -R writes a clone as a difference from its origin, wherever that lies.
  const standsAlone = (each: TreeDataset): boolean => {
    const origin = originIn(tree, each);
    return each.origin === null || (origin !== null && !isWithin(origin.dataset.name, each.name));
  };
  return chosen.length === tree.length && sameKind && chosen.every(standsAlone);
}

async function writeStreams(
  { here, staging }: Writer,
  path: string,
  parts: PlannedPart[],
  archived: Manifest | null,
  { signal, report }: Transfer,
): Promise<void> {
  const total = parts.reduce((sum, { bytes }) => sum + bytes, 0);
  await writeWhole(staging, path, async (file) => {
    let size = 0;
    const write = async (piece: Buffer): Promise<void> => {
      await explained(path, file.appendFile(piece));
      size += piece.length;
      report(size, total);
    };
    const written: ArchiveIndex['parts'] = [];
    if (archived) await write(ARCHIVE_HEADER);
    for (const part of parts) {
      const start = size;
      await sendTo(
        { from: here, args: part.args, snapshot: part.args.at(-1) ?? '', signal, onSent: () => undefined },
        write,
      );
      written.push({ ...streamPart.parse(part), start, length: size - start });
    }
    if (archived) await write(archiveTrailer({ manifest: archived, parts: written }));
  });
}

async function writeTree(
  writer: Writer,
  source: Source,
  label: string,
  { target, recursive = false }: FileRequest,
  transfer: Transfer,
): Promise<MomentMember[]> {
  const { here } = writer;
  const members = source.chosen.flatMap((dataset): MomentMember[] => {
    const point = snapshotsOf(dataset).findLast((each) => each.label === label || !takesSnapshots(source, dataset));
    return point ? [{ dataset, point, path: dataset.name.slice(source.top.length) }] : [];
  });
  const [top] = members;
  if (!top) return [];
  const described = await describeSource(here, source);
  const entries = source.chosen.flatMap((each) => {
    const entry = described.get(each.name);
    const guid = members.find(({ dataset }) => dataset === each)?.point.guid ?? null;
    return entry ? { ...entry, guid, isStale: guid === null } : [];
  });
  const content: Manifest = { version: 1, source: source.top, members: entries };
  const planned = [...planParts(source.tree, members).values()].flat();

  if (!fitsOneStream(source, members, recursive)) await writeStreams(writer, target, planned, content, transfer);
  else {
    const snapshot = nameOfPoint(top.dataset.name, top.point);
    if (!source.isReadOnly) await writeManifest(here, snapshot, content);
    const args = [sendFlags(travelsRaw(top)), recursive ? '-R' : '-p', snapshot];
    const bytes = parseSendSize(await run(here, ['zfs', 'send', '-nvP', ...args]));
    await writeStreams(
      writer,
      target,
      [{ path: '', origin: null, staysPlain: false, isVolume: false, args, bytes }],
      null,
      transfer,
    );
  }
  return members;
}

export async function backUpToFile(
  needs: TargetNeeds & { claims: ClaimsByPool; staging: Staging },
  request: FileRequest,
  transfer: Transfer,
): Promise<string> {
  const { source: top, target } = request;
  const here = guestEndpoint(needs);
  const read = (): Promise<Source> => readSource(here, request, isReadOnly(needs.devices, top));
  checkIsFree(target);
  const before = await read();
  if (request.dryRun) return before.chosen.map(({ name }) => `Write ${name} to ${target}`).join('\n');

  const label = newLabel(tagOf(target));
  const refused = await snapshotSource(needs.zfs, before, label);
  const claim = new Set<string>();
  const claims = needs.claims.of(top);
  const source = await claims.claim(claim, read, ({ chosen }) => chosen.flatMap(snapshotsOf).map(({ guid }) => guid));
  let members: MomentMember[];
  try {
    members = await writeTree({ here, staging: needs.staging }, source, label, request, transfer);
  } catch (error) {
    const taken = source.chosen.filter(({ points }) => points.some((each) => each.label === label));
    for (const failure of (
      await destroySnapshots(
        runnerOn(here),
        taken.map(({ name }) => `${name}@${label}`),
      )
    ).failures)
      log(failure);
    throw error;
  } finally {
    claims.release(claim);
  }

  const missing = source.chosen.filter((each) => !members.some(({ dataset }) => dataset === each));
  const failures = missing.map(
    ({ name }) => `${name} was not backed up. ${refused.get(name) ?? 'It has no snapshot, and can’t be given one.'}`,
  );
  if (failures.length > 0)
    throw new PoolbarError(
      'zfs',
      [...failures, ...(members.length > 0 ? [`The others are in ${target}.`] : [])].join('\n'),
    );
  return [`Wrote ${top}@${members[0]?.point.label} to ${target}.`, ...unsnapshottedChanges(source)].join(' ');
}
