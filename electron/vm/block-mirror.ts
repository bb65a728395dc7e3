import { sleep } from '../common/async';
import { passOver } from '../platform/log';
import { blockNode, nodeNameOf, type Disk } from './disks';
import type { Qmp } from './qemu/qmp';

const POLL_MS = 50;

interface Job {
  id: string;
  status: string;
  error?: string;
}

export class DiskUnreadable extends Error {}

/** The bytes that a disk's file takes on the host, which QEMU knows even when the file has no name. */
export async function storedBytesOf(qmp: Qmp, disk: Disk): Promise<number> {
  type Node = { 'node-name': string; image: { 'actual-size'?: number } };
  const nodes = await qmp.execute<Node[]>('query-named-block-nodes');
  return nodes.find((node) => node['node-name'] === nodeNameOf(disk))?.image['actual-size'] ?? disk.size;
}

async function waitFor(qmp: Qmp, id: string, status: string): Promise<Job | undefined> {
  for (;;) {
    const job = (await qmp.execute<Job[]>('query-jobs')).find((each) => each.id === id);
    if (!job || job.status === status || job.status === 'concluded') return job;
    await sleep(POLL_MS);
  }
}

/** Ends a block job, also one that an earlier owner left. */
async function endJob(qmp: Qmp, id: string): Promise<void> {
  const job = (await qmp.execute<Job[]>('query-jobs')).find((each) => each.id === id);
  if (!job) return;
  if (job.status !== 'concluded') await qmp.execute('job-cancel', { id });
  await waitFor(qmp, id, 'concluded');
  await qmp.execute('job-dismiss', { id });
}

/**
 * Clears up after a move that an earlier owner did not finish, and lets go of its file. Returns the disk with the node
 * that the guest really uses: the record still names the old one if that owner died just after the switch.
 */
export async function settleMove(qmp: Qmp, disk: Disk): Promise<Disk> {
  type Device = { qdev?: string; inserted?: { 'node-name': string } };
  await endJob(qmp, `move${disk.lun}`);
  const id = `disk${disk.lun}`;
  const device = (await qmp.execute<Device[]>('query-block')).find(({ qdev }) => qdev === id);
  const node = device?.inserted?.['node-name'];
  if (!node) return disk;
  for (const { 'node-name': name } of await qmp.execute<{ 'node-name': string }[]>('query-named-block-nodes')) {
    if (name === node || (name !== id && !name.startsWith(`${id}-`))) continue;
    await qmp.execute('blockdev-del', { 'node-name': name }).catch(passOver(`Letting go of a file of ${disk.path}`));
  }
  return { ...disk, node };
}

/**
 * Copies a disk into a file of its size while the guest goes on using it, and then makes that file the disk.
 * `onCopied` runs once both are the same, and from then on get the same writes. Returns QEMU's name for the file.
 * `disk` comes from `settleMove`.
 */
export async function moveDiskTo(qmp: Qmp, disk: Disk, path: string, onCopied: () => Promise<void>): Promise<string> {
  const id = `move${disk.lun}`;
  const node = `disk${disk.lun}-${Date.now().toString(36)}`;
  let failedToRead = false;
  const onError = ({ device, operation }: { device: string; operation: string }): void => {
    failedToRead ||= device === id && operation === 'read';
  };
  const reach = async (status: string): Promise<void> => {
    const job = await waitFor(qmp, id, status);
    if (job?.status !== status || job.error)
      throw new (failedToRead ? DiskUnreadable : Error)(job?.error ?? 'QEMU gave up');
  };
  await qmp.execute('blockdev-add', blockNode(node, { path, readOnly: false, isDevice: false }));
  let unneeded = node;
  qmp.on('BLOCK_JOB_ERROR', onError);
  try {
    const how = { sync: 'full', 'copy-mode': 'write-blocking', 'auto-dismiss': false };
    await qmp.execute('blockdev-mirror', { 'job-id': id, device: nodeNameOf(disk), target: node, ...how });
    await reach('ready');
    await onCopied();
    await qmp.execute('job-complete', { id });
    await reach('concluded');
    unneeded = nodeNameOf(disk);
    return node;
  } finally {
    qmp.off('BLOCK_JOB_ERROR', onError);
    await endJob(qmp, id).catch(passOver(`Ending the copy of ${disk.path}`));
    await qmp
      .execute('blockdev-del', { 'node-name': unneeded })
      .catch(passOver(`Letting go of a file of ${disk.path}`));
  }
}
