import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, mkdirSync, openSync } from 'node:fs';
import { join } from 'node:path';

/**
 * Every install sees all of the computer's disks, so a test with loop devices must run alone. Each test holds this lock
 * shared, and such a test makes it exclusive.
 */
export class DiskLock {
  constructor(folder) {
    mkdirSync(folder, { recursive: true });
    this.lock = openSync(join(folder, 'disks.lock'), 'w');
    this.gate = openSync(join(folder, 'disks.gate'), 'w');
  }

  /** Whoever waits for the lock keeps the gate shut, so that no later test gets in first. */
  async take(mode: 'shared' | 'exclusive') {
    if (process.platform !== 'linux') return;
    const script = `flock --unlock 3; flock 4; flock --${mode} 3; flock --unlock 4`;
    const [status] = await once(
      spawn('sh', ['-ec', script], { stdio: ['ignore', 1, 2, this.lock, this.gate] }),
      'exit',
    );
    if (status !== 0) throw new Error('The lock on the disks could not be taken.');
  }

  release() {
    closeSync(this.lock);
    closeSync(this.gate);
  }
}
