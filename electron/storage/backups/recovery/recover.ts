import { propertiesWithoutManifest } from '../../../common/backups/folders';
import { messageOf } from '../../../common/errors';
import { isWithin, parentOf } from '../../../common/text';
import type { RecoveryChoices, RecoveryRequest } from '../../../contract/backups';
import type { RecoveryReport } from '../../../contract/reports';
import { passOver } from '../../../platform/log';
import { originIn, snapshotsOf } from '../../../zfs/trees';
import { nameIn } from '../../../zfs/versions';
import type { ManifestMember } from '../../catalog/manifest';
import type { Endpoint } from '../../endpoint/endpoint';
import { excessOf } from '../../transfer/errors';
import { pipeStream, sendFlags } from '../../transfer/send-receive';
import type { Transfer } from '../../transfer/transfer';
import { splitKeys } from '../encryption-roots';
import { isLockedOut, readRootKeys } from '../keys';
import {
  findMoment,
  listMoments,
  type CopyMember,
  type CopyMoment,
  type OpenCopy,
} from '../zfs-target/recovery-points';
import { describeLock, type ActivationNeeds } from './activate';
import { endsRecovery, recoverAs } from './new-dataset';
import { placeOf, planParts, receiveCommand, travelsRaw, waitingDatasets, type PlannedPart } from './stream-plan';

/** The dataset whose key opens a member of a copy. */
function keyOwnerOf({ tree }: OpenCopy, { dataset, recorded }: CopyMember): string {
  const root = dataset.encryptionRoot ?? '';
  const hasTargetsKey = recorded?.encrypted === false || !isWithin(root, tree[0]?.name ?? '');
  return hasTargetsKey ? root : (dataset.backupOf ?? dataset.name);
}

class Recovery {
  readonly failures: string[] = [];
  /** Why datasets did not come back, by their paths. */
  readonly causes = new Map<string, string>();
  private done = 0;
  private total = 0;
  /** The parts that have arrived, by their places. */
  private readonly made = new Map<string, PlannedPart>();

  constructor(
    private readonly here: Endpoint,
    private readonly copy: OpenCopy,
    private readonly top: string,
    private readonly transfer: Transfer,
  ) {}

  async receive({ members }: CopyMoment): Promise<void> {
    const planned = planParts(this.copy.tree, members);
    this.total = [...planned.values()].flat().reduce((sum, { bytes }) => sum + bytes, 0);
    for (const [member, parts] of planned) {
      try {
        await this.ensureParent(parts);
        await this.receiveMember(member, parts);
      } catch (error) {
        if (endsRecovery(error, this.transfer)) throw error;
        this.causes.set(member.path, messageOf(error));
      }
    }
    for (const [waiting, name] of waitingDatasets(this.top, [...this.made.values()]))
      await this.here.run(['zfs', 'rename', '-p', waiting, name]);
  }

  /** Makes an empty parent for the children of a dataset that is missing. */
  private async ensureParent([part]: PlannedPart[]): Promise<void> {
    const place = part ? placeOf(part) : '';
    if (!place.includes('/') || this.made.has(parentOf(place))) return;
    await this.here.run(['zfs', 'create', '-pu', this.top + parentOf(place)]);
  }

  /** Damage in an old snapshot, or a lost origin, must not cost the files of the moment itself. */
  private async receiveMember(member: CopyMember, parts: PlannedPart[]): Promise<void> {
    const { path, dataset, version } = member;
    try {
      for (const part of parts) await this.receivePart(member, part);
    } catch (error) {
      const [first] = parts;
      const hasHistory = parts.length > 1 || first?.origin;
      if (endsRecovery(error, this.transfer) || !first || !hasHistory) throw error;
      if (this.made.delete(placeOf(first))) await this.here.run(['zfs', 'destroy', '-r', this.top + placeOf(first)]);
      const args = [sendFlags(travelsRaw(member)), nameIn(dataset.name, version)];
      await this.receivePart(member, { ...first, args, origin: null });
      this.failures.push(`${this.top}${path} came back without its earlier snapshots. ${messageOf(error)}`);
    }
  }

  private async receivePart(member: CopyMember, part: PlannedPart): Promise<void> {
    const { signal, report } = this.transfer;
    const onSent = (bytes: number): void => report(this.done + bytes, this.total);
    const sending = { from: this.copy.endpoint, args: part.args, snapshot: part.args.at(-1) ?? '', signal, onSent };
    await pipeStream(sending, this.here, receiveCommand(this.top, part, member.recorded?.properties));
    this.made.set(placeOf(part), part);
    this.done += part.bytes;
  }
}

/** What should arrive. A copy has the keys of its newest backup, so an older manifest can't say which keys are shared. */
function expectedIn({ members }: CopyMoment): ManifestMember[] {
  const isNewest = members.every(({ dataset, version }) => snapshotsOf(dataset).at(-1) === version);
  const unrecorded = { isStale: false, encrypted: false, inheritsKey: false };
  return members.map(({ dataset, recorded, path, version }) => ({
    ...{ ...unrecorded, properties: propertiesWithoutManifest(dataset) },
    ...recorded,
    path,
    guid: version.guid,
    inheritsKey: recorded?.inheritsKey === true && isNewest,
  }));
}

/** A copy that was locked out by a foreign key opens again once it is its own encryption root. Returns what would not. */
async function mendKeys(here: Endpoint, copy: OpenCopy, { members }: CopyMoment): Promise<string[]> {
  const roots = await readRootKeys(copy.endpoint, copy.tree);
  const lockedOut = members.filter(({ dataset }) => isLockedOut(dataset, roots)).map(({ dataset }) => dataset);
  const split = (): Promise<boolean> =>
    splitKeys(
      here,
      lockedOut.map(({ name }) => name),
    ).then(() => true, passOver('Mending the keys of a copy', false));
  if (copy.endpoint.isLocal && (await split())) {
    for (const dataset of lockedOut) dataset.encryptionRoot = dataset.name;
    return [];
  }
  const advice = 'Open its pool for writing on this computer, and recover it again.';
  return lockedOut.map(
    ({ name }) => `${name} was given a key that is not its own, so no passphrase opens it. ${advice}`,
  );
}

/** Brings a copy back as a new dataset. */
export async function recoverFromCopy(
  needs: ActivationNeeds,
  copy: OpenCopy,
  { dataset, from }: Pick<RecoveryRequest, 'dataset' | 'from'>,
  transfer: Transfer,
): Promise<RecoveryReport> {
  const { root, endpoint } = copy;
  const here = needs.zfs.forTransfers;
  const moment = await findMoment(copy, from);
  const { members, gaps } = moment;
  const names = members.flatMap((each) => snapshotsOf(each.dataset).map(({ label }) => `${each.path}@${label}`));
  for (const { path, version } of members) {
    const excess = excessOf(
      `${dataset}${path}@${version.label}`,
      'Recover it under a name that is shorter by so many.',
    );
    if (excess) throw excess;
  }
  const longest = names.reduce((most, name) => Math.max(most, name.length), 0);
  const recovered = await recoverAs(needs, { dataset, longest }, async (staged) => {
    const lockedOut = await mendKeys(here, copy, moment);
    const recovery = new Recovery(here, copy, staged, transfer);
    await recovery.receive(moment);
    return {
      members: expectedIn(moment),
      causes: recovery.causes,
      notes: gaps.filter((gap) => !gap.isMissing).map(({ text }) => text),
      failures: [...gaps.filter((gap) => gap.isMissing).map(({ text }) => text), ...lockedOut, ...recovery.failures],
      originalOf: (path) => members.flatMap((each) => (each.path === path ? keyOwnerOf(copy, each) : []))[0] ?? root,
    };
  });
  return { ...recovered, kind: endpoint.isLocal ? 'pool' : 'ssh', copy: root, snapshot: moment.label };
}

/** The moments that a copy can be recovered to, and what will be locked in the newest. */
export async function choicesIn(copy: OpenCopy): Promise<RecoveryChoices> {
  const moment = await findMoment(copy);
  const raw = moment.members.filter(travelsRaw);
  const hasKeyOfAnother = ({ dataset, path, recorded }: CopyMember): boolean =>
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
        keyOwnerOf(copy, member),
        member.dataset.keyFormat,
        member.recorded?.properties.keylocation,
      ),
    );
  const used = copy.tree.find(({ name }) => name === copy.root)?.used;
  return { moments: listMoments(copy, moment), locks, used };
}
