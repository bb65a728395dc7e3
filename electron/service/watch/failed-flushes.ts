import { coalesced } from '../../common/async';
import { passOver } from '../../platform/log';
import type { Report } from '../../platform/state-file';
import type { Devices } from '../../storage/devices/devices';
import type { Guest } from '../../vm/guest';
import type { Alerts } from './alerts';

interface Needs {
  guest: Guest;
  devices: Devices;
  alerts: Alerts;
  report: Report;
}

const describeFailure = (path: string): string =>
  `${path} could not be flushed to its drive, so a power cut could damage its pool. Check the drive and its cable, then eject the pool, open it again and scrub it.`;

/** Tells of each drive that fails a flush. OpenZFS passes over that error, and goes on calling the pool healthy. */
export function watchFlushes({ guest, devices, alerts, report }: Needs, signal: AbortSignal): void {
  const told = new Set<string>();
  const look = coalesced(async () => {
    const failing = await devices.disks.withFailedFlushes();
    for (const { lun, path, identity } of failing.filter((disk) => !told.has(`${disk.lun} ${disk.identity}`))) {
      const isAttached = (): boolean =>
        devices.disks.all.some((disk) => disk.lun === lun && disk.identity === identity);
      told.add(`${lun} ${identity}`);
      report(describeFailure(path), () => signal.aborted || !isAttached());
    }
    const title = 'A drive failed to flush';
    alerts.track(
      'flush',
      failing.map(({ path }) => ({ subject: path, title, text: describeFailure(path) })),
    );
  });
  const onError = (): void => void look().catch(passOver('Looking for failed flushes'));
  // A disk that is attached again starts its count afresh.
  const onUnplug = (): void => {
    if (told.size === 0) return;
    told.clear();
    onError();
  };
  guest.qmp.on('BLOCK_IO_ERROR', onError).on('DEVICE_DELETED', onUnplug);
  signal.addEventListener('abort', () => guest.qmp.off('BLOCK_IO_ERROR', onError).off('DEVICE_DELETED', onUnplug));
  // One may have failed while no service was there to hear of it.
  onError();
}
