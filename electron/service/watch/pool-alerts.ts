import { stat } from 'node:fs/promises';
import { formatSize } from '../../common/format';
import {
  adviceOnDamage,
  describeErrors,
  describeFailedDevice,
  describeLostFiles,
  describeWork,
  erringDevice,
  hasKnownDamage,
  healthOf,
  SCRUB_ADVICE,
} from '../../common/pools/health';
import { describeFailingDisk, failingDisks } from '../../common/pools/smart';
import { shortageOf, type Shortage } from '../../common/pools/space';
import { leavesOf } from '../../common/pools/vdevs';
import { lastSegment } from '../../common/text';
import type { Dataset } from '../../contract/datasets';
import type { Pool } from '../../contract/state';
import { freeBytesAt } from '../../host/files/io';
import { passOverUnlessAbsent } from '../../platform/log';
import type { Devices } from '../../storage/devices/devices';
import type { Zfs } from '../../storage/zfs';
import type { Alerts, Finding } from './alerts';

const HOST_NEARLY_FULL_BYTES = 1 << 30;

const FAILING_STATES: Record<string, string> = {
  DEGRADED: 'degraded',
  FAULTED: 'faulted',
  UNAVAIL: 'unavailable',
  SUSPENDED: 'suspended',
};

const SHORTAGE_TITLES: Record<Shortage['word'], (pool: string) => string> = {
  'Nearly full': (pool) => `${pool} is nearly full`,
  'Near quota': (pool) => `${pool} is near its quota`,
  Reserved: (pool) => `The free space of ${pool} is reserved`,
};

export function troublesOf(pool: Pool): Finding[] {
  const { guid, name, health, dataErrors, lostFiles } = pool;
  const troubles: Finding[] = [];
  const add = (subject: string, title: string, text: string, isMuted = false): void =>
    void troubles.push({ subject: `${guid} ${subject}`, title, text, pool: guid, isMuted });
  const { sentence } = healthOf(pool);
  const state = FAILING_STATES[health];
  if (state) add(health, `${name} is ${state}`, (health === 'DEGRADED' && describeFailedDevice(pool)) || sentence);
  if (lostFiles.length > 0) add('lost', `A file of ${name} is gone`, describeLostFiles(lostFiles));
  for (const disk of failingDisks(pool))
    add(`smart ${disk.vdev}`, `${lastSegment(disk.path)} in ${name} is failing`, describeFailingDisk(disk));
  if (health === 'SUSPENDED') return troubles;

  const erring = erringDevice(pool);
  if (erring) {
    const title = `${lastSegment(erring.path)} in ${name} had errors`;
    // The errors of a pool that is degraded or damaged are part of that news.
    add(`errors ${erring.guid}`, title, describeErrors(erring.path), health !== 'ONLINE' || dataErrors > 0);
  }
  // While its devices still count errors, the pool may be about to be suspended.
  const mayBeSuspending = erring !== undefined;
  if (hasKnownDamage(pool)) add('damaged', `Files in ${name} are damaged`, adviceOnDamage(pool));
  else if (dataErrors > 0 && !mayBeSuspending) add('unchecked', `${name} needs a scrub`, SCRUB_ADVICE);
  const spare = leavesOf(pool.vdevs).find((leaf) => leaf.state === 'INUSE');
  if (spare) {
    const body = `${lastSegment(spare.path)} stands in for a failed device. Replace that device.`;
    add('spare', `A spare took over in ${name}`, body);
  }
  return troubles;
}

/** Give it all pools: the alerts of any other are taken back. */
export function alertOnHealth(alerts: Alerts, pools: readonly Pool[]): void {
  alerts.track('health', pools.flatMap(troublesOf));
}

export function alertOnFinish(alerts: Alerts, pool: Pool, kind: string): void {
  const work = pool.work.find((each) => each.kind === kind && each.state === 'finished');
  if (!work) return;
  // The news of one scan replaces that of the last.
  const subject = `scan ${pool.guid} ${kind}`;
  alerts.forget(subject);
  // A notice can stand for days, so it does not say "just now".
  alerts.tellOnce(subject, `The ${kind} of ${pool.name} is done`, `${describeWork({ ...work, endedAt: null })}.`);
}

export const isHostDiskShort = (alerts: Alerts): boolean => alerts.subjectsOf('host').length > 0;

export async function alertOnHostSpace(alerts: Alerts, devices: Devices): Promise<void> {
  const troubles: Finding[] = [];
  for (const { path, size } of devices.disks.all.filter(({ isDevice, readOnly }) => !isDevice && !readOnly)) {
    const [file, free] = await Promise.all([stat(path), freeBytesAt(path)]).catch(
      passOverUnlessAbsent(`Measuring ${path}`, []),
    );
    if (!file || free === undefined || free >= Math.min(HOST_NEARLY_FULL_BYTES, size - file.blocks * 512)) continue;
    const body = `It has ${formatSize(free)} free, and ${lastSegment(path)} can still grow. If it fills up, that pool has to wait.`;
    troubles.push({ subject: `${file.dev}`, title: 'The disk under a pool is nearly full', text: body });
  }
  alerts.track('host', troubles);
}

/** Returns the top dataset of each pool that answers. */
export async function alertOnSpace(
  alerts: Alerts,
  { devices, zfs }: { devices: Devices; zfs: Zfs },
): Promise<Dataset[]> {
  const pools = devices.pools.filter(({ health }) => health !== 'SUSPENDED');
  const tops = await zfs.catalog.existingDatasets(pools.map(({ name }) => name));
  const troubles: Finding[] = [];
  // Only a pool that is short is worth listing whole, to find the cause.
  for (const { name } of tops.filter((top) => shortageOf({ datasets: [top] }))) {
    const shortage = shortageOf({ datasets: await zfs.catalog.datasets(name) });
    if (!shortage) continue;
    const { word, sentence } = shortage;
    const pool = pools.find((each) => each.name === name)?.guid;
    troubles.push({ subject: `${name} ${word}`, title: SHORTAGE_TITLES[word](name), text: sentence, pool });
  }
  alerts.track('space', troubles);
  return tops;
}
