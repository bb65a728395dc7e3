// The NFS relay: `nfs-relay.cjs PORT_SOCKET NFS_SOCKET`. It carries a Mac's NFS traffic to an agent of its own in the
// guest, and touches no other file. So nothing that waits on a pool's folder can hold that folder up, and the mounts
// outlive the service. It ends with QEMU.
import { logError } from '../../../platform/log';
import { regreetAgent } from '../../../vm/qemu/launch';
import { serveNfsSocket } from './socket';

async function relay([portSocket = '', nfsSocket = '']: string[]): Promise<void> {
  // At a logout, programs still have files to save.
  for (const signal of ['SIGTERM', 'SIGINT', 'SIGHUP']) process.on(signal, () => undefined);
  const agent = await regreetAgent(portSocket);
  await serveNfsSocket(agent, nfsSocket);
  await agent.closed;
}

relay(process.argv.slice(2)).then(
  () => process.exit(0),
  (error) => {
    logError(error);
    process.exit(1);
  },
);
