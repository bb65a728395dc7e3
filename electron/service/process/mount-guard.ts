// A Mac's mounts wait for their server without limit, and one that never returns can hang the Mac. While a service
// runs, it restarts the guest or ends the mounts. This does so once the service itself is gone.
import { spawn } from 'node:child_process';
import type { Socket } from 'node:net';
import { runOnHost } from '../../host/exec';
import { Helper } from '../../host/helper/client';
import { unmountNfs } from '../../host/mounts/nfs/other-mounts';
import { bundled } from '../../platform/installation';
import { runFolder, stateFolder } from '../../platform/locations';
import { log, logError, passOver } from '../../platform/log';
import { recordedNfsMounts } from '../../storage/mounts/host-mounts';

/** The guard's input ends with our process. The pause lets a new owner take over. */
const AFTER_WE_END = 'read -r nothing; sleep 3; exec "$@"';
const START_MS = 600_000;

let isStarted = false;

export function startMountGuard(): void {
  if (isStarted) return;
  isStarted = true;
  const guard = spawn(
    '/bin/sh',
    ['-c', AFTER_WE_END, 'poolbar-guard', process.execPath, bundled('service.cjs'), 'guard'],
    {
      cwd: '/',
      detached: true,
      env: { ...process.env, ELECTRON_RUN_AS_NODE: '1', POOLBAR_STATE_DIR: stateFolder() },
      stdio: ['pipe', 'ignore', 'ignore'],
    },
  );
  guard.on('error', logError).unref();
  (guard.stdin as Socket).unref();
}

/** Brings the server back for the mounts that wait for it, or else ends them. */
export async function guardMounts(): Promise<void> {
  if ((await recordedNfsMounts(runFolder(), log)).length === 0) return;
  const start = runOnHost(process.execPath, [bundled('poolbar.cjs'), 'start'], {}, START_MS);
  if ((await start.catch(passOver('Starting again for the mounted pools', null))) !== null) return;
  const helper = new Helper(bundled('poolbar-helper'));
  for (const { path } of await recordedNfsMounts(runFolder(), log)) {
    log(`${path} is unmounted by force, since its server does not come back.`);
    await unmountNfs(helper, path, true).catch(passOver(`Unmounting ${path}`));
  }
}
