import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { passOverUnlessAbsent } from '../platform/log';
import type { Guest } from './guest';

/** Gives the guest the user's time zone, for ZFS's dates. A zone that has no file leaves the guest on UTC. */
export async function copyTimeZone(guest: Guest): Promise<void> {
  const named = process.env.TZ ? join('/usr/share/zoneinfo', process.env.TZ.replace(/^:/, '')) : '/etc/localtime';
  const zone = await readFile(named).catch(passOverUnlessAbsent('Reading the time zone', null));
  if (zone) await guest.run(['busybox', 'sh', '-c', 'rm -f /etc/localtime; cat >/etc/localtime'], zone);
}
