import { messageOf, PoolbarError } from '../../common/errors';
import { count, lines, parentOf } from '../../common/text';
import type { BackupRequest, RecoveryChoices, RecoveryRequest } from '../../contract/snapshots';
import { passOver } from '../../platform/log';
import { nameOfPoint, originIn, snapshotsOf } from '../../zfs/trees';
import { run, TargetLost, type Endpoint, type Transfer } from './endpoint';
import type { ManifestMember } from './manifest';
import { findMoment, listMoments, openCopy, type Moment, type MomentMember, type OpenCopy } from './moments';
import { placeOf, planParts, receiveCommand, travelsRaw, waitingDatasets, type PlannedPart } from './parts';
import { pipeStream, sendFlags } from './piping';
import { checkIsNew, describeLock, notesOrFailure, revive, type RevivingNeeds } from './reviving';
import { withCopy, type TargetNeeds } from './targets';

export type RecoveryNeeds = RevivingNeeds & TargetNeeds;

/** The dataset whose key opens a member of a copy. */
const keyOwnerOf = (member: MomentMember): string =>
  member.recorded?.encrypted === false
    ? (member.dataset.encryptionRoot ?? '')
    : (member.dataset.backupOf ?? member.dataset.name);

class Recovery {
  readonly failures: string[] = [];
  private done = 0;
  private total = 0;
  /** The parts that have arrived, by their places. */
  private readonly made = new Map<string, PlannedPart>();
  private hasStandIns = false;

  constructor(
    private readonly here: Endpoint,
    private readonly copy: OpenCopy,
    private readonly top: string,
    private readonly transfer: Transfer,
  ) {}

  get isEmpty(): boolean {
    return this.made.size === 0 && !this.hasStandIns;
  }

  async receive({ members }: Moment): Promise<void> {
    const planned = planParts(this.copy.tree, members);
    this.total = [...planned.values()].flat().reduce((sum, { bytes }) => sum + bytes, 0);
    for (const [member, parts] of planned) {
      try {
        await this.ensureParent(parts);
        await this.receiveMember(member, parts);
      } catch (error) {
        if (error instanceof TargetLost || this.transfer.signal.aborted) throw error;
        this.failures.push(`${this.top}${member.path} did not come back. ${messageOf(error)}`);
      }
    }
    for (const [waiting, name] of this.waiting()) await run(this.here, ['zfs', 'rename', '-p', waiting, name]);
  }

  /** Half a tree would pass for a whole one. */
  async discard(): Promise<void> {
    for (const dataset of [this.top, ...this.waiting().map(([waiting]) => waiting)])
      await run(this.here, ['zfs', 'destroy', '-R', dataset]).catch(passOver(`Removing ${dataset}`));
  }

  private waiting(): [string, string][] {
    return waitingDatasets(this.top, [...this.made.values()]);
  }

  /** For the children of a dataset that is missing. */
  private async ensureParent([part]: PlannedPart[]): Promise<void> {
    const place = part ? placeOf(part) : '';
    if (!place.includes('/') || this.made.has(parentOf(place))) return;
    await run(this.here, ['zfs', 'create', '-pu', this.top + parentOf(place)]);
    this.hasStandIns = true;
  }

  /** Damage in an old snapshot, or a lost origin, must not cost the files of the moment itself. */
  private async receiveMember(member: MomentMember, parts: PlannedPart[]): Promise<void> {
    const { path, dataset, point } = member;
    try {
      for (const part of parts) await this.receivePart(member, part);
    } catch (error) {
      const [first] = parts;
      const hasHistory = parts.length > 1 || first?.origin;
      if (error instanceof TargetLost || this.transfer.signal.aborted || !first || !hasHistory) throw error;
      if (this.made.delete(placeOf(first))) await run(this.here, ['zfs', 'destroy', '-r', this.top + placeOf(first)]);
      const args = [sendFlags(travelsRaw(member)), nameOfPoint(dataset.name, point)];
      await this.receivePart(member, { ...first, args, origin: null });
      this.failures.push(`${this.top}${path} came back without its earlier snapshots. ${messageOf(error)}`);
    }
  }

  private async receivePart(member: MomentMember, part: PlannedPart): Promise<void> {
    const { signal, report } = this.transfer;
    const onSent = (bytes: number): void => report(this.done + bytes, this.total);
    const sending = { from: this.copy.endpoint, args: part.args, snapshot: part.args.at(-1) ?? '', signal, onSent };
    await pipeStream(sending, this.here, receiveCommand(this.top, part, member.recorded?.properties));
    this.made.set(placeOf(part), part);
    this.done += part.bytes;
  }
}

/** A key of its own is vouched for only by the newest backup: an older one says nothing of the keys that the copy has now. */
const recordedIn = (moment: Moment, isNewest: boolean): ManifestMember[] =>
  moment.members.flatMap(({ recorded, path }) =>
    recorded ? { ...recorded, path, inheritsKey: recorded.inheritsKey && isNewest } : [],
  );

/** Brings a copy back as a new dataset. Returns what the user should know, and throws if anything is missing. */
export function recoverFromCopy(
  needs: RecoveryNeeds,
  request: RecoveryRequest & { source?: string },
  transfer: Transfer,
): Promise<string> {
  const { copy: address, dataset, from, trust, source } = request;
  return withCopy(needs, { address, source, trust }, async (here, there, root) => {
    await checkIsNew(needs, dataset);
    const copy = await openCopy(there, root);
    const moment = await findMoment(copy, from);
    const recovery = new Recovery(here, copy, dataset, transfer);
    try {
      await recovery.receive(moment);
    } catch (error) {
      if (!recovery.isEmpty) await recovery.discard();
      throw error;
    }
    if (recovery.isEmpty)
      throw new PoolbarError('zfs', [...recovery.failures, ...moment.gaps.map(({ text }) => text)].join('\n'));

    const isNewest = moment.members.every(({ dataset: holder, point }) => snapshotsOf(holder).at(-1) === point);
    const originalOf = (path: string): string =>
      moment.members.filter((member) => member.path === path).map(keyOwnerOf)[0] ?? root;
    const { notes, failures } = await revive(needs, dataset, recordedIn(moment, isNewest), originalOf);
    const missing = moment.gaps.filter((gap) => gap.isMissing).map(({ text }) => text);
    const older = moment.gaps.filter((gap) => !gap.isMissing).map(({ text }) => text);
    const all = notesOrFailure(dataset, {
      notes: [...older, ...notes],
      failures: [...missing, ...recovery.failures, ...failures],
    });
    return [
      `Recovered ${count(moment.members.length, 'dataset')} of ${root}@${moment.label} as ${dataset}.`,
      ...all,
    ].join('\n');
  });
}

export function choicesIn(
  needs: RecoveryNeeds,
  address: { address: string; source?: string; trust?: string },
): Promise<RecoveryChoices> {
  return withCopy(needs, address, async (_, there, root) => {
    const copy = await openCopy(there, root);
    const moment = await findMoment(copy);
    const raw = moment.members.filter(travelsRaw);
    const hasKeyOfAnother = ({ dataset, path, recorded }: MomentMember): boolean =>
      raw.some(
        (other) =>
          path !== '' &&
          other.path === parentOf(path) &&
          (recorded?.inheritsKey || (dataset.salt !== null && other.dataset.salt === dataset.salt)),
      ) || originIn(copy.tree, dataset) !== null;
    const locks = raw
      .filter((member) => !hasKeyOfAnother(member))
      .map((member) =>
        describeLock(
          member.path ? member.path.slice(1) : 'What comes back',
          keyOwnerOf(member),
          member.dataset.keyFormat,
          member.recorded?.properties.keylocation,
        ),
      );
    return { moments: listMoments(copy, moment), locks };
  });
}

/** The snapshots in a backup, newest first. */
export const backedUpSnapshots = (
  needs: TargetNeeds,
  { source, target }: BackupRequest,
): Promise<{ name: string; createdAt: number }[]> =>
  withCopy(needs, { address: target, source }, async (_, there, root) => {
    const listing = await run(there, [
      'zfs',
      'list',
      '-Hpr',
      '-t',
      'snapshot',
      '-S',
      'createtxg',
      '-o',
      'creation,name',
      root,
    ]);
    return lines(listing).map((line) => ({ name: line.replace(/.*\t/, ''), createdAt: Number.parseInt(line) * 1000 }));
  });
