import { join } from 'node:path';
import { cached } from '../../build/setup/cache';
import { run } from '../../build/setup/run';
import { project } from './install';

/** The two builds of 0.1, with the type of the mounts that each makes. */
export const RELEASES = [
  { commit: 'e797de7', mountType: 'fuse.sshfs' },
  { commit: 'd405a40', mountType: 'fuse.poolbar' },
];

/** Builds a release from git's history, once. Returns its dist folder. */
async function releasedBuild(commit) {
  const build = `git -C "$0" archive ${commit} | tar -x; ln -s "$0/node_modules" .; node --import tsx build/tasks.ts setup`;
  const folder = await cached(`release-${commit}`, (cwd) => run('sh', ['-ec', build, project], { cwd }));
  return join(folder, 'dist');
}

/** Makes an install run a release, from ../dist. `useCopyOfCheckout` then upgrades it in place. */
export async function useRelease(install, commit) {
  await install.useCopyOfCheckout();
  await install.sh('rm -r ../dist; cp -R "$1" ../dist', await releasedBuild(commit));
}
