import { createHash } from 'node:crypto';
import { PoolbarError } from '../../common/errors';
import { timeStamp } from '../../common/format';
import type { Params } from '../../contract/requests';
import type { BackupRequest } from '../../contract/snapshots';
import { datasetOf, isWithin, lastSegment, lines, poolOf } from '../../common/text';
import { mountPool } from '../commands/dataset-mounts';
import type { Storage } from '../storage';
import { guestEndpoint, pipeStream, run, type Endpoint, type Transfer } from './endpoint';
import { connectRemote } from './remote';
import { Replicator, sendFlags } from './replicate';
import { checkIsFree, exportStream, importStream } from './stream-files';

export interface Target {
  /** Null for a pool on this computer. */
  host: string | null;
  dataset: string;
}

/** Dataset names may hold a colon, so one that begins with a pool of ours is never taken for a host. */
export function parseTarget(target: string, source: string, pools: readonly string[]): Target {
  const remote = pools.includes(target.split('/')[0] ?? '')
    ? null
    : /^((?:[^@/:\s]+@)?(?:[\w][\w.-]*|\[[\da-f:]+\])):(.*)$/i.exec(target);
  const dataset = remote?.[2] ?? target;
  if (!/^[A-Za-z][\w.: -]*(\/[\w.: -]+)*$/.test(dataset)) {
    throw new PoolbarError('invalid', `${target} is not a dataset, user@host:dataset, or the path of a stream file.`);
  }
  // A pool's own top dataset can't be received over, so the copy goes inside it.
  return {
    host: remote?.[1]?.replace(/[[\]]/g, '') ?? null,
    dataset: dataset.includes('/') ? dataset : `${dataset}/${lastSegment(source)}`,
  };
}

async function withTarget<T>(
  storage: Storage,
  { source, target, trust }: BackupRequest,
  use: (here: Endpoint, there: Endpoint, dataset: string) => Promise<T>,
): Promise<T> {
  const { host, dataset } = parseTarget(
    target,
    source,
    storage.known.all.map(({ name }) => name),
  );
  if (!host && !storage.devices.pools.some(({ name }) => name === poolOf(dataset))) {
    throw new PoolbarError('missing', `The pool ${poolOf(dataset)} is not open.`);
  }
  if (!host && (isWithin(dataset, source) || isWithin(source, dataset))) {
    throw new PoolbarError('invalid', `${dataset} and ${source} lie within each other. Choose a target elsewhere.`);
  }
  const here = guestEndpoint(storage.guest);
  const there = host ? await connectRemote(host, trust) : here;
  return use(here, there, dataset).finally(() => there.close());
}

/** Into a dataset that does not exist yet, so that nothing is overwritten. It is writable, and mounts where its name says. */
async function receiveAsNew(
  storage: Storage,
  dataset: string,
  receive: (argv: string[]) => Promise<void>,
): Promise<void> {
  if (!/^[A-Za-z]/.test(dataset)) throw new PoolbarError('invalid', `${dataset} is not a dataset.`);
  if ((await storage.guest.run(['zfs', 'list', dataset])).status === 0) {
    throw new PoolbarError('in-use', `${dataset} already exists. Restore to a new name.`);
  }
  try {
    await receive(['zfs', 'receive', '-u', '-x', 'mountpoint', dataset]);
    await storage.commands.capture((caller) => mountPool(storage, caller, poolOf(dataset), { below: dataset }));
  } finally {
    await storage.commands.settle('mounts');
  }
}

/** Takes a snapshot and copies it. Returns a sentence that says what is where now. */
export async function backUp(storage: Storage, request: BackupRequest, transfer: Transfer): Promise<string> {
  const { source, target, recursive = false, force = false } = request;
  if (source.startsWith('/')) {
    await receiveAsNew(storage, target, (argv) => importStream(storage, source, argv, transfer));
    return `Restored ${source} as ${target}.`;
  }
  if (!/^[A-Za-z][^@#]*$/.test(source)) throw new PoolbarError('invalid', `${source} is not a dataset.`);
  const datasets = (await storage.zfs.datasets(source)).slice(0, recursive ? undefined : 1);
  const tag = createHash('sha256').update(target).digest('hex').slice(0, 6);
  const snapshot = async (): Promise<string> => {
    const label = `backup-${timeStamp(new Date())}.${`${Date.now()}`.slice(-3)}-${tag}`;
    await storage.zfs.run(['zfs', 'snapshot', ...(recursive ? ['-r'] : []), `${source}@${label}`]);
    return label;
  };
  try {
    if (target.startsWith('/')) {
      checkIsFree(target);
      const taken = `${source}@${await snapshot()}`;
      const flags = sendFlags(datasets.some(({ encryptionRoot }) => encryptionRoot !== null));
      await exportStream(storage, [flags, ...(recursive ? ['-R'] : []), taken], target, transfer);
      return `Wrote ${taken} to ${target}.`;
    }
    return await withTarget(storage, request, async (here, there, copy) => {
      const label = await snapshot();
      for (const dataset of datasets) {
        await new Replicator(
          { ...transfer, here, there, tag, force },
          dataset,
          copy + dataset.name.slice(source.length),
        ).run();
      }
      return `Backed up ${source}@${label} to ${copy}.`;
    });
  } finally {
    storage.changed();
  }
}

/** The snapshots in a backup, newest first. */
export const backedUpSnapshots = (
  storage: Storage,
  job: BackupRequest,
): Promise<{ name: string; createdAt: number }[]> =>
  withTarget(storage, job, async (_, there, copy) => {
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
      copy,
    ]);
    return lines(listing).map((line) => ({ name: line.replace(/.*\t/, ''), createdAt: Number.parseInt(line) * 1000 }));
  });

export const restoreBackup = (
  storage: Storage,
  job: BackupRequest,
  { snapshot, dataset }: Params<'backup.restore'>,
  transfer: Transfer,
): Promise<void> =>
  withTarget(storage, job, async (here, there) => {
    const [encryption, size] = lines(
      await run(there, ['zfs', 'get', '-Hpo', 'value', 'encryption,referenced', datasetOf(snapshot)]),
    );
    const send = ['zfs', 'send', '-vP', sendFlags(encryption !== 'off'), snapshot];
    await receiveAsNew(storage, dataset, (argv) =>
      pipeStream(there, send, here, argv, transfer.signal, (sent) => transfer.report(sent, Number(size))),
    );
  });
