import { join } from 'node:path';
import { messageOf, PoolbarError } from '../../../common/errors';
import { commandLine } from '../../../common/shell';
import { isStaged } from '../../../common/staged-names';
import { isWithin, parentOf } from '../../../common/text';
import { poolOf } from '../../../common/zfs-names';
import type { Dataset } from '../../../contract/datasets';
import { passOver } from '../../../platform/log';
import type { Guest } from '../../../vm/guest';
import { ZFS_FAILURES } from '../../../vm/process';
import type { ManifestMember } from '../../catalog/manifest';
import type { HostView } from '../../commands/host-view';
import { runCaptured } from '../../commands/invocation';
import { mountPool, type MountPoolNeeds } from '../../commands/mount-pool';
import type { Devices } from '../../devices/devices';
import { checkIsNoCopy } from '../../pools/copies';
import type { PoolCommands } from '../../pools/pool-commands';
import type { Readers } from '../../readers';
import type { Staging } from '../../staging/staging';
import type { Zfs } from '../../zfs';
import { isSettable, type Properties } from '../describe-source';
import { joinKeys } from '../encryption-roots';

// Turns received datasets into a tree that is in use again: keys, properties and mounts.

export interface ActivationNeeds extends MountPoolNeeds {
  guest: Guest;
  readers: Readers;
  devices: Devices;
  commands: PoolCommands;
  hostView: HostView;
  staging: Staging;
}

export interface Findings {
  notes: string[];
  failures: string[];
}

/** A mountpoint comes back only where it hides nothing. The top mounts where its name says. */
async function usableMountpoints(
  { zfs, devices, mounts }: ActivationNeeds,
  members: readonly ManifestMember[],
): Promise<Set<string>> {
  const wanted = members.flatMap(({ path, properties }) => (path ? (properties.mountpoint ?? []) : []));
  if (wanted.length === 0) return new Set();
  const answering = devices.pools.filter(({ health }) => health !== 'SUSPENDED').map(({ name }) => name);
  const taken = (await zfs.catalog.datasets(...answering)).map(({ mountpoint }) => mountpoint);
  const usable = new Set(['none', 'legacy']);
  for (const mountpoint of wanted.filter((each) => each.startsWith('/') && !each.split('/').includes('..'))) {
    const folder = join(mounts.root, mountpoint).replace(/\/$/, '');
    const { status, stdout, stderr } = await zfs.attempt(['busybox', 'ls', '-A', folder], [1]);
    const isEmpty = status === 0 ? stdout === '' : stderr.includes('No such file');
    if (isEmpty && !taken.some((each) => isWithin(each, folder))) usable.add(mountpoint);
  }
  return usable;
}

/** One property that ZFS refuses, such as a reservation that does not fit, stops no other. */
async function setProperties(zfs: Zfs, dataset: string, properties: Properties): Promise<string[]> {
  const values = Object.entries(properties).map(([name, value]) => `${name}=${value}`);
  if (values.length === 0) return [];
  if ((await zfs.attempt(['zfs', 'set', '-u', ...values, dataset], ZFS_FAILURES)).status === 0) return [];
  const failures: string[] = [];
  for (const value of values) {
    await zfs
      .run(['zfs', 'set', '-u', value, dataset])
      .catch((error) => failures.push(`${dataset} did not get ${value}. ${messageOf(error)}`));
  }
  return failures;
}

/** ZFS lists no limit as 0 or as the largest number, and wants to be told "none". */
const asSettable = (name: string, value: string): string =>
  (/quota$/.test(name) && !name.includes(':') && value === '0') ||
  (/_limit$/.test(name) && value === '18446744073709551615')
    ? 'none'
    : value;

async function restoreProperties(
  needs: ActivationNeeds,
  top: string,
  tree: readonly Dataset[],
  members: readonly ManifestMember[],
): Promise<Findings> {
  const usable = await usableMountpoints(needs, members);
  const findings: Findings = { notes: [], failures: [] };
  for (const { path, properties } of members) {
    const dataset = tree.find(({ name }) => name === top + path);
    if (!dataset) continue;
    const { mountpoint, keylocation, ...others } = properties;
    const wanted = Object.fromEntries(
      Object.entries(others).flatMap(([name, value]) => (isSettable(name) ? [[name, asSettable(name, value)]] : [])),
    );
    if (keylocation && keylocation !== 'none' && dataset.encryptionRoot === dataset.name)
      wanted.keylocation = keylocation;
    if (mountpoint && path && usable.has(mountpoint)) wanted.mountpoint = mountpoint;
    else if (mountpoint) findings.notes.push(`${dataset.name} mounts by its name. Its mountpoint was ${mountpoint}.`);
    findings.failures.push(...(await setProperties(needs.zfs, dataset.name, wanted)));
  }
  return findings;
}

/** Says which key opens a dataset that will be, or is, locked. */
export function describeLock(dataset: string, original: string, keyFormat: string, keyLocation?: string): string {
  const key = keyFormat === 'passphrase' ? 'passphrase' : 'key';
  const file = keyLocation?.startsWith('file://') ? `, which was in ${keyLocation.slice('file://'.length)}` : '';
  return `${dataset} is locked. It opens with the ${key} that ${original} had at its last backup${file}.`;
}

async function loadKeyFiles({ zfs, commands }: ActivationNeeds, top: string): Promise<void> {
  for (const { name, keyLocation, locked } of await zfs.catalog.datasets(top)) {
    if (locked && keyLocation.startsWith('file://'))
      await commands.run(['zfs', 'load-key', name]).catch(passOver(`Loading the key of ${name}`));
  }
}

async function mountRecovered(needs: ActivationNeeds, top: string): Promise<string[]> {
  const { zfs, guest, hostView } = needs;
  const failures: string[] = [];
  const fail = (error: unknown): number => failures.push(`${top} is not fully mounted. ${messageOf(error)}`);
  const [own] = await zfs.catalog.datasets(top);
  if (own?.canMount === 'noauto' && !own.locked) await zfs.run(['zfs', 'mount', top]).catch(fail);
  await runCaptured(guest, (caller) => mountPool(needs, caller, poolOf(top), { below: top })).catch(fail);
  return [...failures, ...(await hostView.update('mounts'))];
}

/** Gives a tree that was just received its keys and properties. It mounts nothing. */
export async function activate(
  needs: ActivationNeeds,
  top: string,
  received: readonly Dataset[],
  members: readonly ManifestMember[],
): Promise<Findings> {
  const here = needs.zfs.forTransfers;
  const fresh = new Map(members.filter(({ isStale }) => !isStale).map((member) => [top + member.path, member]));
  const isEncrypted = received.some(({ encryptionRoot }) => encryptionRoot !== null);
  await joinKeys(here, received, (name) => fresh.has(parentOf(name)) && fresh.get(name)?.inheritsKey === true);
  return restoreProperties(needs, top, isEncrypted ? await here.catalog.datasets(top) : received, members);
}

/** Mounts a tree, and says what stays locked. `originalOf` names the dataset whose key a recovered one has. */
export async function mountActivated(
  needs: ActivationNeeds,
  top: string,
  originalOf: (path: string) => string,
): Promise<Findings> {
  await loadKeyFiles(needs, top);
  // A scratch dataset is only read, and then removed.
  if (isStaged(top)) return { notes: [], failures: [] };
  const failures = await mountRecovered(needs, top);
  const locked = (await needs.zfs.catalog.datasets(top)).filter(
    (each) => each.locked && each.encryptionRoot === each.name,
  );
  const notes = locked.map(({ name, keyFormat, keyLocation }) => {
    const lock = describeLock(name, originalOf(name.slice(top.length)), keyFormat, keyLocation);
    return `${lock} Unlock it in the app, or with: ${commandLine(['zfs', 'mount', '-lR', name])}`;
  });
  return { notes, failures };
}

/** A recovery only ever makes a new dataset, so nothing is overwritten. */
export async function checkIsNew(needs: ActivationNeeds, dataset: string): Promise<void> {
  if (!/^[A-Za-z][^@#]*$/.test(dataset)) throw new PoolbarError('invalid', `${dataset} is not a dataset.`);
  if (await needs.zfs.forTransfers.catalog.has(dataset)) {
    throw new PoolbarError('in-use', `${dataset} already exists. Choose a new name.`);
  }
  if (!dataset.includes('/'))
    throw new PoolbarError('invalid', `Name a new dataset inside a pool, such as ${dataset}/recovered.`);
  await checkIsNoCopy(needs.zfs, parentOf(dataset), 'nothing is recovered into it');
}
