import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { expect } from '@playwright/test';
import { freePort } from '../../electron/storage/mounts/nfs/server';
import { condaPackage } from './conda';

export const S3_KEYS = { AWS_ACCESS_KEY_ID: 'test-key-id', AWS_SECRET_ACCESS_KEY: 'test-secret-key' };

/** A proxy on loopback that counts bytes, and can stall or cut its line. */
class Line {
  up = 0;
  down = 0;
  hasFailed = false;
  #fault = null;
  #sockets = new Set();

  constructor(serverPort) {
    this.server = createServer((client) => {
      const server = connect(serverPort, '127.0.0.1');
      this.#join(client, server, 'up');
      this.#join(server, client, 'down');
    }).listen(0, '127.0.0.1');
  }

  /** `kind` is "stall" or "cut". It holds from the time that so many more bytes have gone up. */
  failAfter(bytes, kind) {
    this.#fault = { at: this.up + bytes, kind };
  }

  mend() {
    for (const socket of this.#sockets) socket.destroy();
    [this.#fault, this.hasFailed] = [null, false];
  }

  #join(from, to, direction) {
    this.#sockets.add(from);
    from.on('error', () => to.destroy()).on('end', () => to.end());
    from.on('close', () => this.#sockets.delete(from));
    from.on('data', (chunk) => {
      this.hasFailed = this.#fault !== null && this.up >= this.#fault.at;
      if (this.hasFailed) return this.#fault.kind === 'stall' ? from.pause() : [from.destroy(), to.destroy()];
      this[direction] += chunk.length;
      to.write(chunk);
    });
  }
}

/** Starts rclone's S3 server on the folder `s3`, with the bucket `bucket`. Returns the line to it, and its address. */
export async function startS3(install) {
  const port = await freePort();
  await install.sh('mkdir -p s3/bucket');
  const options = ['--config', '/dev/null', '--addr', `127.0.0.1:${port}`, '--auth-key', Object.values(S3_KEYS).join()];
  install.spawn(`${condaPackage('rclone=1.73')}/bin/rclone`, ['serve', 's3', ...options, 's3'], { stdio: 'ignore' });
  const line = new Line(port);
  await once(line.server, 'listening');
  install.afterTest(() => [line.mend(), line.server.close()]);
  await expect.poll(() => install.sh(`ss -Hltn "sport = ${port}"`)).not.toBe('');
  return { line, server: `http://127.0.0.1:${line.server.address().port}` };
}
