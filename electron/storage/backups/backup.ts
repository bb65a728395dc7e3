import { createHash } from 'node:crypto';
import { PoolbarError } from '../../common/errors';
import { timeStamp } from '../../common/format';
import { datasetOf, isWithin, lastSegment, lines, poolOf } from '../../common/text';
import type { Params } from '../../contract/requests';
import type { BackupRequest } from '../../contract/snapshots';
import type { Guest } from '../../vm/guest';
import type { HostView } from '../commands/host-view';
import { runCaptured } from '../commands/invocation';
import { mountPool, type MountPoolNeeds } from '../commands/mount-pool';
import type { Devices } from '../devices/devices';
import type { KnownPools } from '../pools/known-pools';
import { guestEndpoint, pipeStream, run, type Endpoint, type Transfer } from './endpoint';
import { connectRemote } from './remote';
import { Replicator, sendFlags } from './replicate';
import { checkIsFree, exportStream, importStream } from './stream-files';

export interface BackupNeeds extends MountPoolNeeds {
  guest: Guest;
  devices: Devices;
  known: KnownPools;
  hostView: HostView;
}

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
  needs: BackupNeeds,
  { source, target, trust }: BackupRequest,
  use: (here: Endpoint, there: Endpoint, dataset: string) => Promise<T>,
): Promise<T> {
  const { host, dataset } = parseTarget(
    target,
    source,
    needs.known.all.map(({ name }) => name),
  );
  if (!host && !needs.devices.pools.some(({ name }) => name === poolOf(dataset))) {
    throw new PoolbarError('missing', `The pool ${poolOf(dataset)} is not open.`);
  }
  if (!host && (isWithin(dataset, source) || isWithin(source, dataset))) {
    throw new PoolbarError('invalid', `${dataset} and ${source} lie within each other. Choose a target elsewhere.`);
  }
  const here = guestEndpoint(needs.guest);
  const there = host ? await connectRemote(host, trust) : here;
  return use(here, there, dataset).finally(() => there.close());
}

/** Into a dataset that does not exist yet, so that nothing is overwritten. It is writable, and mounts where its name says. */
async function receiveAsNew(
  needs: BackupNeeds,
  dataset: string,
  receive: (argv: string[]) => Promise<void>,
): Promise<void> {
  if (!/^[A-Za-z]/.test(dataset)) throw new PoolbarError('invalid', `${dataset} is not a dataset.`);
  if ((await needs.guest.attempt(['zfs', 'list', dataset])).status === 0) {
    throw new PoolbarError('in-use', `${dataset} already exists. Restore to a new name.`);
  }
  try {
    await receive(['zfs', 'receive', '-u', '-x', 'mountpoint', dataset]);
    await runCaptured(needs.guest, (caller) => mountPool(needs, caller, poolOf(dataset), { below: dataset }));
  } finally {
    await needs.hostView.update('mounts');
  }
}

/** Takes a snapshot and copies it. Returns a sentence that says what is where now. */
export async function backUp(needs: BackupNeeds, request: BackupRequest, transfer: Transfer): Promise<string> {
  const { source, target, recursive = false, force = false } = request;
  if (source.startsWith('/')) {
    await receiveAsNew(needs, target, (argv) => importStream(needs.guest, source, argv, transfer));
    return `Restored ${source} as ${target}.`;
  }
  if (!/^[A-Za-z][^@#]*$/.test(source)) throw new PoolbarError('invalid', `${source} is not a dataset.`);
  const datasets = (await needs.zfs.datasets(source)).slice(0, recursive ? undefined : 1);
  const tag = createHash('sha256').update(target).digest('hex').slice(0, 6);
  const snapshot = async (): Promise<string> => {
    const label = `backup-${timeStamp(new Date())}.${`${Date.now()}`.slice(-3)}-${tag}`;
    await needs.zfs.run(['zfs', 'snapshot', ...(recursive ? ['-r'] : []), `${source}@${label}`]);
    return label;
  };
  try {
    if (target.startsWith('/')) {
      checkIsFree(target);
      const taken = `${source}@${await snapshot()}`;
      const flags = sendFlags(datasets.some(({ encryptionRoot }) => encryptionRoot !== null));
      await exportStream(needs, [flags, ...(recursive ? ['-R'] : []), taken], target, transfer);
      return `Wrote ${taken} to ${target}.`;
    }
    return await withTarget(needs, request, async (here, there, copy) => {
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
    await needs.hostView.showChangedFiles(poolOf(target));
  }
}

/** The snapshots in a backup, newest first. */
export const backedUpSnapshots = (
  needs: BackupNeeds,
  job: BackupRequest,
): Promise<{ name: string; createdAt: number }[]> =>
  withTarget(needs, job, async (_, there, copy) => {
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
  needs: BackupNeeds,
  job: BackupRequest,
  { snapshot, dataset }: Params<'backup.restore'>,
  transfer: Transfer,
): Promise<void> =>
  withTarget(needs, job, async (here, there) => {
    const [encryption, size] = lines(
      await run(there, ['zfs', 'get', '-Hpo', 'value', 'encryption,referenced', datasetOf(snapshot)]),
    );
    const send = ['zfs', 'send', '-vP', sendFlags(encryption !== 'off'), snapshot];
    await receiveAsNew(needs, dataset, (argv) =>
      pipeStream(there, send, here, argv, transfer.signal, (sent) => transfer.report(sent, Number(size))),
    );
  });
