import { stat } from 'node:fs/promises';
import { formatSize } from '../../common/format';
import { describeWork, healthOf, NEARLY_FULL } from '../../common/health';
import { lastSegment, lines } from '../../common/text';
import { leavesOf } from '../../common/vdevs';
import type { Pool } from '../../contract/state';
import { freeBytesAt } from '../../host/files';
import { passOverUnlessAbsent } from '../../platform/log';
import type { Devices } from '../../storage/devices/devices';
import type { Zfs } from '../../storage/zfs';
import type { Alerts } from './alerts';

const HOST_NEARLY_FULL_BYTES = 1 << 30;

/** Tells of each trouble once, however many events it caused, and again only after it was over. */
function track(alerts: Alerts, subject: string, trouble: false | undefined | [title: string, body: string]): void {
  if (trouble) alerts.tellOnce(subject, ...trouble);
  else alerts.forget(subject);
}

export function alertOnHealth(alerts: Alerts, pool: Pool): void {
  const { guid, name, health, dataErrors } = pool;
  const leaves = leavesOf(pool.vdevs);
  const erring = leaves.find(({ errors }) => errors.read + errors.write + errors.checksum > 0);
  const spare = leaves.find(({ state }) => state === 'INUSE');
  const { sentence } = healthOf(pool);
  for (const state of ['DEGRADED', 'FAULTED', 'UNAVAIL', 'SUSPENDED']) {
    track(
      alerts,
      `${guid} ${state}`,
      health === state && [`${name} is ${state.toLowerCase().replace('unavail', 'unavailable')}`, sentence],
    );
  }
  track(alerts, `${guid} lost`, pool.lostFiles.length > 0 && [`A file of ${name} is gone`, sentence]);
  // The errors of a pool that is degraded or suspended are part of that news.
  if (health !== 'ONLINE' && erring) alerts.mute(`${guid} errors`);
  else track(alerts, `${guid} errors`, erring && [`${lastSegment(erring.path)} in ${name} had errors`, sentence]);
  track(
    alerts,
    `${guid} damaged`,
    dataErrors > 0 && health !== 'SUSPENDED' && [`Files in ${name} are damaged`, sentence],
  );
  track(
    alerts,
    `${guid} spare`,
    spare && [
      `A spare took over in ${name}`,
      `${lastSegment(spare.path)} stands in for a failed device. Replace that device.`,
    ],
  );
}

export function alertOnFinish(alerts: Alerts, pool: Pool, kind: string): void {
  const work = pool.work.find((each) => each.kind === kind && each.state === 'finished');
  if (work) alerts.tell(`The ${kind} of ${pool.name} is done`, `${describeWork(work)}.`);
}

export async function alertOnSpace(alerts: Alerts, { devices, zfs }: { devices: Devices; zfs: Zfs }): Promise<void> {
  for (const { path, size, isDevice, readOnly } of devices.disks.all) {
    const [file, free] = await Promise.all([stat(path), freeBytesAt(path)]).catch(
      passOverUnlessAbsent(`Measuring ${path}`, []),
    );
    const couldFill =
      !isDevice &&
      !readOnly &&
      file &&
      free !== undefined &&
      free < Math.min(HOST_NEARLY_FULL_BYTES, size - file.blocks * 512);
    const body = `It has ${formatSize(free ?? 0)} free, and ${lastSegment(path)} can still grow. If it fills up, that pool has to wait.`;
    if (couldFill) alerts.tellOnce(`host ${file.dev}`, 'The disk under a pool is nearly full', body);
  }
  const names = devices.pools.filter(({ health }) => health !== 'SUSPENDED').map(({ name }) => name);
  for (const line of names.length > 0
    ? lines(await zfs.run(['zfs', 'list', '-Hpo', 'name,used,available', ...names]))
    : []) {
    const [name, used, free] = line.split('\t');
    const full = Number(used) / (Number(used) + Number(free)) >= NEARLY_FULL;
    track(
      alerts,
      `${name} full`,
      full && [
        `${name} is nearly full`,
        `Only ${formatSize(Number(free))} is free. Delete files or snapshots, or add space.`,
      ],
    );
  }
}
