import type { Readable } from 'node:stream';
import { messageOf, PoolbarError } from '../../../common/errors';
import { byteLength } from '../../../common/file-names';
import { parentOf } from '../../../common/text';
import type { RecoveryRequest } from '../../../contract/backups';
import type { RecoveryReport } from '../../../contract/reports';
import { ResticError } from '../../../host/restic/errors';
import type { Restic } from '../../../host/restic/restic';
import { excessOf } from '../../transfer/errors';
import type { Transfer } from '../../transfer/transfer';
import { fillVolume, inPieces } from '../../transfer/volume-data';
import { checkIsNew, type ActivationNeeds } from '../recovery/activate';
import { endsRecovery, recoverAs } from '../recovery/new-dataset';
import { download } from './download';
import { gapsIn, type Stored, type StoredMember } from './manifest';
import type { Repository } from './repository';

/** These decide how files are stored, so they must be there before the files are. */
const LAYOUT_PROPERTIES = ['acltype', 'checksum', 'compression', 'copies', 'dedup', 'dnodesize', 'recordsize', 'xattr'];

const isPassphrase = (text: string | null | undefined): text is string =>
  typeof text === 'string' && byteLength(text) >= 8 && byteLength(text) <= 512 && !/[\n\0]/.test(text);

function createCommand(name: string, member: StoredMember, parent: StoredMember | undefined): string[] {
  const { isVolume, stored, fixed, properties, encrypted, inheritsKey } = member;
  const layout = Object.entries(properties).filter(([property]) => LAYOUT_PROPERTIES.includes(property));
  const values = [
    ...[...Object.entries(fixed), ...layout].map((pair) => pair.join('=')),
    ...(encrypted && !(inheritsKey && parent?.encrypted) ? ['encryption=on', 'keyformat=passphrase'] : []),
    ...(!encrypted && parent?.encrypted ? ['encryption=off'] : []),
  ];
  const kind = isVolume ? ['-s', '-V', `${stored?.bytes}`] : ['-u'];
  return ['zfs', 'create', ...kind, ...values.flatMap((value) => ['-o', value]), name];
}

class Recovery {
  /** Why datasets did not come back whole, by their paths. */
  readonly causes = new Map<string, string>();
  private done = 0;

  constructor(
    private readonly needs: ActivationNeeds,
    private readonly restic: Restic,
    private readonly members: readonly StoredMember[],
    private readonly transfer: Transfer,
  ) {}

  async receive(top: string, label: string, passphrase: string): Promise<void> {
    const { zfs } = this.needs;
    // A dataset that the backup lacks is still made, empty, for those inside it.
    for (const member of this.members.filter(({ stored, isVolume }) => stored || !isVolume)) {
      const { path, stored } = member;
      const parent = path ? this.members.find((each) => each.path === parentOf(path)) : undefined;
      try {
        await zfs.run(createCommand(top + path, member, parent), member.encrypted ? `${passphrase}\n` : undefined);
        if (!stored) continue;
        const shortfall = await this.fill(top + path, member, stored);
        await zfs.run(['zfs', 'snapshot', `${top}${path}@${label}`]);
        if (shortfall) this.causes.set(path, shortfall);
      } catch (error) {
        const isOfRepository = error instanceof ResticError && !['damage', 'other'].includes(error.trouble);
        if (isOfRepository || endsRecovery(error, this.transfer)) throw error;
        this.causes.set(path, messageOf(error));
      }
      this.done += stored?.bytes ?? 0;
    }
  }

  private async fill(name: string, { isVolume }: StoredMember, stored: Stored): Promise<string | null> {
    const { needs, restic, members } = this;
    const { signal, report, onHindrance } = this.transfer;
    const total = members.reduce((sum, each) => sum + (each.stored?.bytes ?? 0), 0);
    const onBytes = (bytes: number): void => report(this.done + Math.min(bytes, stored.bytes), total);
    if (!isVolume)
      return needs.mounts.forTasks.useBelow(name, stored.path, (target) =>
        download(restic, stored, { target, signal, onBytes, onHindrance }),
      );
    const drain = (image: Readable): Promise<void> => fillVolume(needs, name, inPieces(image, onBytes));
    await restic.run(['dump', '--no-lock', stored.id, `/${stored.path}`], { signal, onHindrance, drain });
    return null;
  }
}

/** Brings a backup back as a new dataset. What was encrypted gets the repository's password as its passphrase. */
export async function recoverFromRepository(
  needs: ActivationNeeds,
  repository: Repository,
  { dataset, from, passphrase: given }: Pick<RecoveryRequest, 'dataset' | 'from' | 'passphrase'>,
  transfer: Transfer,
): Promise<RecoveryReport> {
  const { restic, address } = repository;
  await checkIsNew(needs, dataset);
  const listing = await repository.list(transfer.signal);
  const moment = repository.momentIn(listing, from);
  const manifest = await repository.manifestOf(moment, transfer.signal);
  const { members, source } = manifest;
  const isEncrypted = members.some(({ encrypted }) => encrypted);
  const passphrase = given ?? restic.password;
  if (isEncrypted && !isPassphrase(passphrase)) {
    const cause =
      given === undefined
        ? 'ZFS can’t take the repository’s password as its passphrase'
        : 'ZFS would refuse that passphrase';
    throw new PoolbarError('passphrase', `${source} was encrypted, and ${cause}. Give one of 8 to 512 characters.`);
  }
  const longest = members.reduce((most, { path }) => Math.max(most, path.length), 0) + 1 + moment.label.length;
  const excess = excessOf(
    dataset.padEnd(dataset.length + longest, '…'),
    'Recover it under a name that is shorter by so many.',
  );
  if (excess) throw excess;
  const { missing, older } = gapsIn(manifest);
  const key = given === undefined ? 'the repository’s password' : 'the passphrase that you gave';
  const recovered = await recoverAs(needs, { dataset, longest }, async (staged) => {
    const recovery = new Recovery(needs, restic, members, transfer);
    await recovery.receive(staged, moment.label, passphrase ?? '');
    return {
      members: members.map((member) => ({
        ...member,
        guid: null,
        properties: { ...member.properties, keylocation: 'none' },
      })),
      causes: recovery.causes,
      failures: missing,
      notes: [...listing.notes, ...older, ...(isEncrypted ? [`What was encrypted now opens with ${key}.`] : [])],
      originalOf: (path) => source + path,
    };
  });
  return { ...recovered, kind: 'restic', copy: address, snapshot: moment.label };
}
