import { once } from 'node:events';
import { PassThrough } from 'node:stream';
import type { SshAddress } from '../../common/backups/address';
import { SshConnection } from '../../host/ssh/connection';
import { SSH_FAILED } from '../../host/ssh/known-hosts';
import { GuestSignal } from '../../platform/frames';
import { passOver } from '../../platform/log';
import type { GuestProcess } from '../../vm/process';
import type { DateCache } from '../catalog/date-cache';
import { TransferEndpoint, type Endpoint } from '../endpoint/endpoint';
import { CONNECTION_LOST, TargetLost } from '../endpoint/stall-timeout';
import { throughLoginShell } from './remote-shell';

/** The status of a command that a signal has ended. */
const KILLED = 128 + GuestSignal.SIGTERM;

function startOver(connection: SshConnection, line: string): GuestProcess {
  const ssh = connection.start(line);
  ssh.stdin.on('error', passOver('Sending to another machine'));
  const [stdout, stderr] = [ssh.stdout.pipe(new PassThrough()), ssh.stderr.pipe(new PassThrough())];
  let wasKilled = false;
  const exited = async (): Promise<number> => {
    const [status] = await once(ssh, 'exit');
    if (wasKilled) return KILLED;
    if (status !== null && (status !== SSH_FAILED || (await connection.isAlive()))) return status;
    throw new TargetLost('interrupted', CONNECTION_LOST);
  };
  // ssh passes no signal on. The far command ends when its streams close, which the shared connection holds open.
  const kill = (): void => {
    wasKilled = true;
    ssh.kill('SIGTERM');
    for (const stream of [ssh.stdin, ssh.stdout.unpipe(), ssh.stderr.unpipe()]) stream.destroy();
    for (const stream of [stdout, stderr]) stream.end();
  };
  return { stdin: ssh.stdin, stdout, stderr, exited: exited(), kill };
}

/** Another machine's ZFS, reached as the user's own ssh reaches it. */
export async function connectOverSsh(
  { host, dataset }: SshAddress,
  dates: DateCache,
  trust?: string,
): Promise<{ endpoint: Endpoint; close(): void }> {
  const connection = await SshConnection.open(host, trust);
  const endpoint = new TransferEndpoint({
    spawn: (argv) => throughLoginShell(host, argv, async (line) => startOver(connection, line)),
    account: { user: connection.settings.user, copy: dataset },
    protocol: 0,
    dates,
  });
  return { endpoint, close: () => connection.close() };
}
