import { formatAddress, type Address } from '../../common/backups/address';
import { copyOfJob, isFolderSource } from '../../common/backups/folders';
import { leaderOf } from '../../common/backups/next-run';
import { PoolbarError } from '../../common/errors';
import { commandLine } from '../../common/shell';
import { poolOf } from '../../common/zfs-names';
import type { BackupJob, BackupRequest, JobSettings } from '../../contract/backups';
import { diskOf } from '../../host/files/folder-tool';
import { needsAPool } from '../../storage/backups/folder-source/run';
import type { PoolNeeds } from '../../storage/backups/open-pool';
import { addressOf } from '../../storage/backups/open-target';
import { farSourceOf, pullsIntoAPool } from '../../storage/backups/source';
import { checkAreApart } from '../../storage/backups/zfs-target/target';
import type { Endpoint } from '../../storage/endpoint/endpoint';
import { connectOverSsh } from '../../storage/transfer/ssh-endpoint';
import { checkExclusions } from './user-commands';

// Checks that a new job's source and target are there, and go together.

type Ends = Pick<BackupJob, 'target' | 'sourceKind' | 'sourceDisk' | 'targetKind' | 'targetPool'>;

/** An option that would do nothing is refused, since its user counts on it. */
export function checkOptionsFit(
  target: Address,
  { passwordFile, envFile, secrets, limitUpload }: Partial<BackupRequest>,
): void {
  if (target.kind !== 'restic' && (passwordFile || envFile || secrets || limitUpload))
    throw new PoolbarError('invalid', '--password-file, --env-file and --limit-upload are for a restic repository.');
}

export function checkCanBePluggedIn({ when }: JobSettings, targetPool: string | null): void {
  if (when === 'plugged-in' && targetPool === null)
    throw new PoolbarError('invalid', 'Another machine or a repository can’t be plugged in. Choose a time.');
}

/** Throws unless a dataset is there, here or on another machine, with all that is to be left out of it. */
export async function checkSourceHas(
  needs: PoolNeeds,
  { source, exclude }: JobSettings,
  trust?: string,
): Promise<void> {
  const check = async (machine: Endpoint, dataset: string): Promise<void> => {
    await machine.run(['zfs', 'list', '--', dataset]);
    await checkExclusions(machine, dataset, exclude);
  };
  const far = farSourceOf(needs, source);
  if (!far) return check(needs.zfs, source);
  const { endpoint, close } = await connectOverSsh(far, needs.zfs.dates, trust);
  await check(endpoint, far.dataset).finally(close);
}

function poolOfCopy({ devices, known }: PoolNeeds, copy: string): string {
  const isTarget = ({ name }: { name: string }): boolean => name === poolOf(copy);
  const pool = devices.pools.find(isTarget) ?? known.all.findLast(isTarget);
  if (!pool) throw new PoolbarError('missing', `Poolbar knows no pool called ${poolOf(copy)}. Open it first.`);
  return pool.guid;
}

export async function checkEnds(
  needs: PoolNeeds,
  plan: JobSettings,
  { trust, jobs }: { trust?: string; jobs: readonly BackupJob[] },
): Promise<Ends> {
  const { source } = plan;
  const address = addressOf(needs, plan);
  const sourceKind = isFolderSource(source) ? 'folder' : farSourceOf(needs, source) ? 'ssh' : 'dataset';
  if (sourceKind !== 'dataset' && address.kind !== 'pool')
    throw sourceKind === 'folder' ? needsAPool() : pullsIntoAPool();
  if (address.kind === 'file') {
    const once = commandLine(['poolbar', 'backup', ...(plan.recursive ? ['-r'] : []), source, plan.target]);
    const advice = `Give it a pool or user@host:dataset. To write the file once, run: ${once}`;
    throw new PoolbarError('invalid', `A job can’t back up to a file, since each run adds to its copy. ${advice}`);
  }
  // The copy that a job follows may not be made yet, or lie on a drive that is ejected.
  const followsItsSource = jobs.some(
    (job) => job.name === leaderOf(plan) && job.targetPool && copyOfJob(job) === source,
  );
  if (sourceKind !== 'folder' && (!followsItsSource || plan.exclude?.length)) await checkSourceHas(needs, plan, trust);
  if (address.kind === 'pool') checkAreApart(source, address.dataset);
  const targetPool = address.kind === 'pool' ? poolOfCopy(needs, address.dataset) : null;
  checkCanBePluggedIn(plan, targetPool);
  if (address.kind === 'ssh') (await connectOverSsh(address, needs.zfs.dates, trust)).close();
  return {
    target: sourceKind === 'dataset' && address.kind !== 'restic' ? plan.target : formatAddress(address),
    ...{ sourceKind, targetKind: address.kind, targetPool },
    ...(sourceKind === 'folder' ? { sourceDisk: await diskOf(source) } : {}),
  };
}
