import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { PoolbarError } from '../common/errors';
import { appCommand, bundled, imageFolder } from '../platform/installation';
import { system } from '../platform/system';

/** Runs build/setup/main.ts. Its progress goes to standard error, since our output may be a stream. */
function setUp(part: 'image' | 'electron'): string {
  const program = bundled('setup/main.mjs');
  if (!existsSync(program)) {
    const missing = part === 'image' ? 'has lost its guest image. Install it again' : 'has no app';
    throw new PoolbarError('missing', `This copy of Poolbar ${missing}.`);
  }
  const { status, output } = spawnSync(process.execPath, [program, part], { stdio: ['ignore', 2, 2, 'pipe'] });
  if (status !== 0) throw new PoolbarError('start-failed', 'Set-up did not finish. "poolbar setup" tries again.');
  return `${output[3]}`;
}

export function ensureImage(): void {
  if (!existsSync(imageFolder())) setUp('image');
}

/** `poolbar setup`: also builds a flush library that an earlier set-up could not. An installer brings its own. */
export function completeSetUp(): void {
  if (existsSync(bundled('image'))) return;
  if (system.fsyncReachesDrive) ensureImage();
  else setUp('image');
}

/** Returns the words that open the app. */
export function ensureApp(): string[] {
  ensureImage();
  return appCommand() ?? [setUp('electron'), bundled('..')];
}
