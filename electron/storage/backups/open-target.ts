import { parseAddress, type Address } from '../../common/backups/address';
import { isInFolder } from '../../common/backups/repository';
import { PoolbarError } from '../../common/errors';
import { connectOverSsh } from '../transfer/ssh-endpoint';
import { FileTarget } from './file-target/target';
import { checkPoolIsOpen } from './open-pool';
import { Repository, type RepositoryChoice } from './restic-target/repository';
import { ResticTarget } from './restic-target/target';
import type { BackupNeeds, JobTarget, Target } from './target';
import { ZfsTarget } from './zfs-target/target';

export interface TargetChoice extends RepositoryChoice {
  /** The address as the user gave it. */
  target: string;
  /** Names the copy where the address is only a pool. */
  source?: string;
}

export function addressOf({ known }: Pick<BackupNeeds, 'known'>, { target, source }: TargetChoice): Address {
  const address = parseAddress(
    target,
    known.all.map(({ name }) => name),
    source,
  );
  // The service has no folder of the caller's to start from.
  if (address.kind === 'file' && !address.path.startsWith('/'))
    throw new PoolbarError('invalid', `Give the whole path of the stream file ${target}.`);
  if (address.kind === 'restic' && isInFolder(address.repository) && !address.repository.startsWith('/'))
    throw new PoolbarError('invalid', `Give the whole path of the repository ${address.repository}.`);
  return address;
}

export async function withRepository<T>(
  name: string,
  choice: RepositoryChoice,
  use: (repository: Repository) => Promise<T>,
): Promise<T> {
  const repository = await Repository.open(name, choice);
  return use(repository).finally(() => repository.close());
}

async function openJobTarget(
  needs: BackupNeeds,
  address: Exclude<Address, { kind: 'file' }>,
  choice: TargetChoice,
): Promise<JobTarget> {
  if (address.kind === 'restic') return new ResticTarget(needs, await Repository.open(address.repository, choice));
  if (address.kind === 'ssh') {
    const { endpoint, close } = await connectOverSsh(address, needs.zfs.dates, choice.trust);
    return new ZfsTarget(needs, endpoint, address.dataset, close);
  }
  await checkPoolIsOpen(needs, choice.target);
  return new ZfsTarget(needs, needs.zfs.forTransfers, address.dataset);
}

/** Opens a target of any kind for some work. */
export async function withTarget<T>(
  needs: BackupNeeds,
  choice: TargetChoice,
  use: (target: Target) => Promise<T>,
): Promise<T> {
  const address = addressOf(needs, choice);
  const target =
    address.kind === 'file' ? new FileTarget(needs, address.path) : await openJobTarget(needs, address, choice);
  return use(target).finally(() => target.close());
}

/** Opens a target that holds a series of backups. */
export async function withJobTarget<T>(
  needs: BackupNeeds,
  choice: TargetChoice,
  use: (target: JobTarget) => Promise<T>,
): Promise<T> {
  const address = addressOf(needs, choice);
  if (address.kind === 'file')
    throw new PoolbarError('invalid', `${address.path} is a stream file, which can only be recovered whole.`);
  const target = await openJobTarget(needs, address, choice);
  return use(target).finally(() => target.close());
}
