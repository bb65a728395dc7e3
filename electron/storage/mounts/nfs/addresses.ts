import { addressOfPool } from '../../../host/mounts/nfs/linux';
import { passOver } from '../../../platform/log';
import type { Guest } from '../../../vm/guest';

/** The addresses besides 127.0.0.1 at which QEMU forwards `port`, from the monitor's "info usernet". */
export function parsePoolAddresses(table: string, port: number): string[] {
  return [...table.matchAll(/HOST_FORWARD\]\s+\d+\s+(127\.[\d.]+)\s+(\d+)/g)]
    .filter(([, address, hostPort]) => address !== '127.0.0.1' && Number(hostPort) === port)
    .map(([, address = '']) => address);
}

/** Opens the NFS port at the loopback address of each pool that the host mounts. */
export class NfsAddresses {
  private open: string[] | null = null;

  constructor(
    private readonly guest: Guest,
    private readonly port: number,
  ) {}

  async reconcile(pools: string[]): Promise<void> {
    const { guest, port } = this;
    const wanted = [...new Set(pools.map(addressOfPool))];
    // An adopted guest has some open already.
    const open = this.open ?? parsePoolAddresses(await this.guest.monitor('info usernet'), port);
    for (const address of open.filter((each) => !wanted.includes(each))) {
      await this.guest.monitor(`hostfwd_remove net tcp:${address}:${port}`);
    }
    for (const address of wanted.filter((each) => !open.includes(each))) {
      // The helper then mounts from 127.0.0.1.
      await guest.forwardPort(address, port, 2049).catch(passOver(`Opening the NFS port at ${address}`));
    }
    this.open = wanted;
  }

  /** Whether the port is open at its main address, as an adopted guest's may be. */
  async isForwarded(): Promise<boolean> {
    const forwards = (await this.guest.monitor('info usernet')).matchAll(
      /HOST_FORWARD\]\s+\d+\s+(?:127\.0\.0\.1|\*)\s+(\d+)/g,
    );
    return [...forwards].some(([, port]) => Number(port) === this.port);
  }
}
