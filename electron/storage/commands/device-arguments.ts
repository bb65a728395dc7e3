import { join, resolve } from 'node:path';
import { isWorking, leavesOf } from '../../common/pools/vdevs';
import type { Vdev } from '../../contract/state';
import { exists } from '../../host/files/io';
import { physicalPath } from '../../host/files/paths';
import type { Operand } from '../../zfs/commands/command-line';
import { isVdevKeyword } from '../../zfs/commands/grammar';
import { diskOfPartition } from '../../zfs/formats/label';
import type { Candidate } from '../devices/candidates';
import { checkOverwritable } from '../devices/device-checks';
import type { Devices } from '../devices/devices';
import { locate } from '../devices/locate';
import type { RememberedPools } from '../devices/members';
import type { Invocation } from './invocation';

/** Where ZFS looks for a device given by its short name. */
const DEVICE_FOLDERS = [
  '/dev',
  ...['vdev', 'id', 'path', 'uuid', 'partuuid', 'partlabel'].map((by) => `/dev/disk/by-${by}`),
  '/dev/mapper',
];

async function hostPath(word: string, cwd: string): Promise<string> {
  const local = resolve(cwd, word);
  if (word.includes('/')) return local;
  for (const path of [local, ...DEVICE_FOLDERS.map((folder) => join(folder, word))])
    if (await exists(path)) return path;
  return local;
}

export interface DeviceArgumentNeeds {
  devices: Devices;
  known: RememberedPools;
}

type Leaf = Vdev & { path: string };

/** The device of an open pool that a word names, and the host path that it has or had. */
async function memberNamed(
  devices: Devices,
  word: string,
  cwd: string,
): Promise<{ leaf: Leaf; path: string } | undefined> {
  if (devices.pools.some(({ name }) => name === word)) return undefined;
  const wanted = await hostPath(word, cwd);
  const named = devices.leaves.map((leaf) => ({ leaf, path: devices.behind(leaf.path)?.path ?? leaf.path }));
  const byName = named.find(({ leaf, path }) => leaf.guid === word || wanted === leaf.path || wanted === path);
  if (byName) return byName;
  const realPath = await physicalPath(wanted);
  return named.find(({ leaf }) => devices.behind(leaf.path)?.disk.path === realPath);
}

/** Shows ZFS the devices of a pool that came back or grew. Returns the GUIDs of those that came back. */
export async function reconnect(
  { devices, known }: DeviceArgumentNeeds,
  lease: Invocation['lease'],
  poolName: string,
): Promise<string[]> {
  const pool = devices.pools.find(({ name }) => name === poolName);
  const remembered = pool && known.all.find(({ guid }) => guid === pool.guid);
  if (!pool || !remembered) return [];
  const returned: string[] = [];
  for (const [member, candidate] of await locate(devices.candidates, remembered.members)) {
    const leaf = leavesOf(pool.vdevs).find(({ guid }) => guid === member.guid);
    if (!leaf) continue;
    const attached = devices.behind(leaf.path);
    const isOther = attached?.disk.identity !== candidate.source.identity;
    if (isOther && isWorking(leaf) && pool.health !== 'SUSPENDED') continue;
    const how = { readOnly: remembered.readOnly, asFile: member.isFileVdev, mayTakeOver: true, isForImport: true };
    // An open pool only looks where its device used to be, so the device shows there as well.
    const onPartition = candidate.labels.some(({ guid, partition }) => guid === leaf.guid && partition !== null);
    const oldPath = attached?.path ?? (onPartition ? diskOfPartition(leaf.path) : leaf.path);
    await devices.present(lease, { ...candidate, path: oldPath }, how);
    if (isOther && !devices.behind(candidate.path)) await devices.present(lease, candidate, how);
    if (isOther) returned.push(leaf.guid);
  }
  return returned;
}

/** Checks every device that a command names, and only then gives them to the guest. */
export async function prepareDeviceArguments(
  needs: DeviceArgumentNeeds,
  { command, caller, lease }: Invocation,
): Promise<void> {
  const { devices } = needs;
  const [pool = '', replaced] = command.words;
  const replacedPath =
    command.is('zpool replace') && replaced ? (await memberNamed(devices, replaced, caller.cwd))?.path : undefined;
  const named: Operand[] = command.operands.filter(({ role }) => role === 'new-device' || role === 'device');
  // With no new device, the replacement is whatever is now where the old one was.
  if (replacedPath && command.words.length === 2) named.push({ role: 'new-device', value: replacedPath });

  const inspected: { candidate: Candidate; isNew: boolean }[] = [];
  for (const operand of named.filter(({ value }) => !isVdevKeyword(value))) {
    operand.value = await hostPath(operand.value, caller.cwd);
    const candidate = await devices.candidates.inspect(operand.value);
    const isNew = operand.role === 'new-device';
    if (isNew) await checkOverwritable(candidate, command.has('f'));
    inspected.push({ candidate, isNew });
  }
  // New pools get 4K blocks, which suit every disk that a file may end up on. A new member matches its pool.
  const sibling = leavesOf(devices.pools.find(({ name }) => name === pool)?.vdevs ?? []).flatMap(
    ({ path }) => devices.behind(path) ?? [],
  );
  const physicalSectorSize = sibling[0]?.disk.physicalSectorSize ?? 4096;
  for (const { candidate, isNew } of inspected) {
    await devices.present(
      lease,
      { ...candidate, source: { ...candidate.source, physicalSectorSize } },
      { isNew, mayTakeOver: candidate.path === replacedPath },
    );
  }
  for (const operand of command.operands.filter(({ role }) => role === 'member')) {
    const member = /^\d+$/.test(operand.value) ? undefined : await memberNamed(devices, operand.value, caller.cwd);
    // ZFS adds a partition's suffix to a whole disk's path by rules of its own. A GUID needs none.
    if (member) operand.value = member.path !== member.leaf.path ? member.leaf.guid : member.leaf.path;
  }
  if (command.is('zpool online') || command.is('zpool clear') || command.is('zpool reopen')) {
    for (const name of pool ? [pool] : devices.pools.map((each) => each.name)) await reconnect(needs, lease, name);
  }
}
