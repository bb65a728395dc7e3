import { spawn } from 'node:child_process';
import type { Socket } from 'node:net';
import { sleep, until } from '../../../common/async';
import { PoolbarError } from '../../../common/errors';
import { connectTo } from '../../../platform/client';
import { bundled } from '../../../platform/installation';
import { logFolder, stateFolder } from '../../../platform/locations';
import { log, logError } from '../../../platform/log';
import type { Guest } from '../../../vm/guest';

const PORT = 'nfs-relay';
const START_MS = 70_000;
const RESTART_PAUSE_MS = 1000;
/** The lock keeps a later owner from starting a second agent. */
const START_AGENT = `port=$(find-port ${PORT})
  setsid /usr/bin/flock -no /run/${PORT}.lock agent "$port" </dev/null >/dev/null 2>&1 &`;

async function startRelay(guest: Guest, nfsSocket: string): Promise<Socket> {
  const portSocket = await guest.lastingPort(PORT);
  await guest.run(['busybox', 'sh', '-ec', START_AGENT]);
  const relay = spawn(process.execPath, [bundled('nfs-relay.cjs'), portSocket, nfsSocket], {
    cwd: '/',
    detached: true,
    env: { ...process.env, ELECTRON_RUN_AS_NODE: '1', POOLBAR_STATE_DIR: stateFolder() },
    stdio: 'ignore',
  });
  let hasEnded = false;
  relay.on('error', logError).once('close', () => (hasEnded = true));
  relay.unref();
  let connection: Socket | null = null;
  await until(async () => hasEnded || (connection = await connectTo(nfsSocket)) !== null, START_MS);
  if (connection) return connection;
  relay.kill('SIGKILL');
  throw new PoolbarError('mount', `The NFS relay did not start. See the logs in ${logFolder()}.`);
}

/**
 * Adopts or starts the relay of relay-main.ts, and starts another whenever it dies, for as long as we have the guest.
 * A client waits meanwhile, and connects again.
 */
export async function keepRelayRunning(guest: Guest, nfsSocket: string): Promise<void> {
  // A connection that says nothing closes when the relay ends.
  const reach = async (): Promise<Socket> => (await connectTo(nfsSocket)) ?? startRelay(guest, nfsSocket);
  let connection = await reach();
  let hasGuest = true;
  void guest.qmp.closed.then(() => {
    hasGuest = false;
    connection.destroy();
  });
  const watch = async (): Promise<void> => {
    while (hasGuest) {
      if (!connection.closed) await new Promise((closed) => connection.resume().once('close', closed));
      await sleep(RESTART_PAUSE_MS);
      if (!hasGuest) break;
      log('The NFS relay has ended, so another is started.');
      await reach().then((next) => (connection = next), logError);
    }
    connection.destroy();
  };
  void watch();
}
