import { PoolbarError, toFailure } from '../../common/errors';
import { formatDuration } from '../../common/format';
import { lines, poolOf } from '../../common/text';
import { GuestSignal } from '../../platform/frames';
import { numberVariable } from '../../platform/variables';
import type { Guest } from '../../vm/guest';
import { collect, type GuestProcess, type Outcome } from '../../vm/process';
import { explainZfsFailure } from '../../zfs/errors';
import { listTreeDatasets, listTreePoints, parseTree, type TreeDataset } from '../../zfs/trees';
import type { Readers } from '../readers';
import type { Runner } from '../snapshots/destroy';
import { missingPermission, type RemoteAccount } from './errors';

/** A machine that runs zfs: our guest, or one over SSH. */
export interface Endpoint {
  /** Null for our guest. */
  account: RemoteAccount | null;
  spawn(argv: string[]): Promise<GuestProcess>;
  close(): void;
}

export interface Transfer {
  signal: AbortSignal;
  report(done: number, total: number): void;
}

export const guestEndpoint = ({ guest, readers }: { guest: Guest; readers: Readers }): Endpoint => ({
  account: null,
  async spawn(argv) {
    await readers.makeWayFor(argv);
    return guest.spawn(argv);
  },
  close: () => undefined,
});

/** Trouble with the target as a whole. It ends the run, since every other dataset would meet it too. */
export class TargetLost extends PoolbarError {}

export const CONNECTION_LOST = 'The connection was lost. The next run resumes where this one stopped.';

const stallSeconds = (): number => numberVariable('POOLBAR_STALL_SECONDS', 1, 86_400) ?? 900;

/** Fails work that shows no progress for long. `work` is given the function that notes some. */
export async function unlessStalled<T>(work: (noteProgress: () => void) => Promise<T>, giveUp: () => void): Promise<T> {
  const seconds = stallSeconds();
  let timer: NodeJS.Timeout | undefined;
  const stalled = new Promise<never>((_, reject) => {
    timer = setTimeout(() => {
      reject(
        new TargetLost(
          'interrupted',
          `The backup stalled: nothing moved for ${formatDuration(seconds)}. The next run resumes it.`,
        ),
      );
      giveUp();
    }, seconds * 1000);
  });
  try {
    return await Promise.race([work(() => timer?.refresh()), stalled]);
  } finally {
    clearTimeout(timer);
    timer = undefined;
  }
}

export function endProcess(process: GuestProcess): void {
  for (const signal of [GuestSignal.SIGPIPE, GuestSignal.SIGTERM]) process.kill(signal);
}

export function attempt(endpoint: Endpoint, argv: string[]): Promise<Outcome> {
  let process: GuestProcess | undefined;
  const work = async (): Promise<Outcome> => {
    process = await endpoint.spawn(argv);
    return collect(process);
  };
  return unlessStalled(work, () => process && endProcess(process));
}

function failureOf({ account }: Endpoint, argv: readonly string[], stderr: string): PoolbarError {
  if (!stderr) return new TargetLost('interrupted', CONNECTION_LOST);
  return missingPermission(account, argv, stderr) ?? explainZfsFailure(stderr, argv.at(-1));
}

export async function run(endpoint: Endpoint, argv: string[]): Promise<string> {
  const { status, stdout, stderr } = await attempt(endpoint, argv);
  if (status === 0) return stdout;
  throw failureOf(endpoint, argv, stderr);
}

/** Runs a listing that has no rows for the datasets that don't exist. Any other failure throws. */
export async function listExisting(endpoint: Endpoint, argv: string[]): Promise<string> {
  const { status, stdout, stderr } = await attempt(endpoint, argv);
  const complaints = lines(stderr);
  const isOnlyAbsence = complaints.length > 0 && complaints.every((line) => line.endsWith('dataset does not exist'));
  if (status === 0 || isOnlyAbsence) return stdout;
  throw failureOf(endpoint, argv, stderr);
}

export const exists = async (endpoint: Endpoint, dataset: string): Promise<boolean> =>
  (await listExisting(endpoint, ['zfs', 'list', '-Ho', 'name', dataset])) !== '';

/** For errors that end all of a transfer, since every other dataset would meet them too. */
export const endsTransfer = (error: unknown, { signal }: Pick<Transfer, 'signal'>): boolean =>
  signal.aborted || error instanceof TargetLost || toFailure(error).code === 'interrupted';

export const runnerOn =
  (endpoint: Endpoint): Runner =>
  (argv) =>
    run(endpoint, argv);

/** Empty if the dataset does not exist. */
export async function readTree(endpoint: Endpoint, root: string): Promise<TreeDataset[]> {
  const [datasets, points] = await Promise.all([
    attempt(endpoint, listTreeDatasets(root)),
    attempt(endpoint, listTreePoints(root)),
  ]);
  if (datasets.stderr.includes(`'${root}': dataset does not exist`)) return [];
  const failed = [datasets, points].find(({ status }) => status !== 0);
  if (failed) throw failureOf(endpoint, listTreeDatasets(root), failed.stderr);
  return parseTree(datasets.stdout, points.stdout);
}

/** The GUID of a pool's top dataset. Unlike the pool's own, it outlasts `zpool reguid`, and anyone may ask for it. */
export const idOfPool = async (endpoint: Endpoint, dataset: string): Promise<string> =>
  (await run(endpoint, ['zfs', 'get', '-Hpo', 'value', 'guid', poolOf(dataset)])).trim();
