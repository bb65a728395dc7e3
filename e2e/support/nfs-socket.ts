import { until } from '../../electron/common/async';
import { freePort } from '../../electron/storage/mounts/nfs/server';

export const socketOf = (install): string => `${install.state}/run/nfs.sock`;

/** Linux's NFS clients know no Unix sockets. Returns a loopback port that leads to one until the test ends. */
export async function portToSocket(install, socket = socketOf(install)): Promise<number> {
  const port = await freePort();
  const listen = `TCP-LISTEN:${port},bind=127.0.0.1,fork,nodelay`;
  install.spawn('socat', ['-b', '1048576', listen, `UNIX-CONNECT:${socket}`], { stdio: 'ignore' });
  await until(async () => (await install.sh('ss -Hltn "sport = $1"', `${port}`)) !== '', 30_000);
  return port;
}
