// Like the doctor's checks, each returns what is well, or throws what is not.
import type { Accelerator, Status } from '../../contract/state';
import { FELL_BACK_TO_PORT, isOverSocket } from '../../host/mounts/nfs/mac';

interface Acceleration {
  onMac: boolean;
  /** What the next start would try first. */
  accelerator: Accelerator;
  /** The record of a hypervisor that is not tried again. */
  broken: string | null;
  /** The log of one that failed at the last start. */
  failed: string | null;
}

export function judgeAcceleration({ onMac, accelerator, broken, failed }: Acceleration): string {
  const name = accelerator.toUpperCase();
  if (accelerator !== 'tcg' && !failed) return name;
  const slow = (advice: string): Error => new Error(`Software emulation works, but is slow. ${advice}`);
  if (accelerator !== 'tcg') throw slow(`${name} failed at the last start. See ${failed}.`);
  if (broken) throw slow(`The hypervisor could not run the guest. To try it again, delete ${broken}.`);
  throw slow(onMac ? 'This Mac offers no hypervisor.' : 'Turn on virtualisation and join the kvm group.');
}

/** `sources` are those of the Mac's NFS mounts. */
export function judgeMacRoute(sources: string[]): string {
  if (sources.length === 0) return 'no pool is mounted now; the private socket is tried first';
  if (sources.every(isOverSocket)) return 'mounted over the private socket';
  throw new Error(FELL_BACK_TO_PORT);
}

export function judgeFlushLibrary(isBuilt: boolean, vm?: Status['vm']): string {
  const risk = 'so flushes stop at the drive’s cache, and a power cut can damage a pool.';
  if (!isBuilt)
    throw new Error(`The flush library is not built, ${risk} Run "xcode-select --install" and "poolbar setup".`);
  if (vm?.flushesStopAtCache)
    throw new Error(`QEMU has not loaded the flush library, ${risk} Restart Poolbar, and use Homebrew’s QEMU.`);
  if (vm?.isResting) throw new Error('Not known while ZFS rests: run "poolbar start", and then this again.');
  if (vm?.state !== 'running')
    throw new Error('Not known: run this again while Poolbar runs, to see if QEMU loads the flush library.');
  return 'QEMU has loaded the flush library';
}
