import { spawn } from 'node:child_process';
import { sleep } from '../common/async';
import { PoolbarError } from '../common/errors';
import type { Method, Params, Result } from '../contract/requests';
import { ServiceConnection } from '../platform/client';
import { Frame } from '../platform/frames';
import { bundled } from '../platform/installation';
import { offerHelperOnce } from './helper';
import { ensureImage } from './set-up';
import { resolveVariables } from './variables';

const SERVICE_START_MS = 60_000;

/** Starts a service. If several start at once, one becomes the owner and the others leave. */
async function startService(): Promise<ServiceConnection> {
  const deadline = Date.now() + SERVICE_START_MS;
  while (Date.now() < deadline) {
    const child = spawn(process.execPath, [bundled('service.cjs'), 'on-demand'], {
      cwd: '/',
      detached: true,
      env: resolveVariables(),
      stdio: ['ignore', 'ignore', 'pipe'],
    });
    let complaint = '';
    let closedAt = Infinity;
    child.stderr.on('data', (chunk) => (complaint += chunk));
    child.once('close', () => (closedAt = Date.now())).unref();
    // An owner that was just leaving turns ours away, so after a moment we try another.
    while (Date.now() < Math.min(deadline, closedAt + 500)) {
      const connection = await ServiceConnection.open();
      if (connection) {
        child.stderr.destroy();
        return connection;
      }
      if (closedAt < Infinity && child.exitCode !== 0) throw new PoolbarError('start-failed', complaint.trim());
      await sleep(10);
    }
  }
  throw new PoolbarError('start-failed', 'The Poolbar service did not start. "poolbar doctor" may say why.');
}

/** Connects to the service, which is started headless if there is none. */
export async function connect(needsVm = false): Promise<ServiceConnection> {
  const running = await ServiceConnection.open();
  if (running) return running;
  if (needsVm) {
    ensureImage();
    await offerHelperOnce();
  }
  return startService();
}

export async function ask<M extends Method>(method: M, params: Params<M>): Promise<Result<M>> {
  const connection = await connect(method === 'service.start');
  return connection.request(method, params, (type, payload) => type === Frame.stderr && process.stderr.write(payload));
}
