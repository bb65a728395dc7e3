import { join } from 'node:path';
import { cached } from '../../build/setup/cache';
import { run } from '../../build/setup/run';
import { project } from './install';

const RELEASE = 'e797de7';

/** Builds the last release from git's history, once. Returns its dist folder. */
export async function releasedBuild() {
  const build = `git -C "$0" archive ${RELEASE} | tar -x; ln -s "$0/node_modules" .; node --import tsx build/tasks.ts setup`;
  const folder = await cached(`release-${RELEASE}`, (cwd) => run('sh', ['-ec', build, project], { cwd }));
  return join(folder, 'dist');
}

/** Makes an install run the last release, from ../dist. `useCopyOfCheckout` then upgrades it in place. */
export async function useRelease(install) {
  await install.useCopyOfCheckout();
  await install.sh('rm -r ../dist; cp -R "$1" ../dist', await releasedBuild());
}
