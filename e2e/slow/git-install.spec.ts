import { expect, test } from '../support/app';
import { project } from '../support/install';
import { checkNpmInstall, installWithNpm } from '../support/npm-install';

test('a git URL installs a poolbar that works when the repository is gone', async ({ newInstall, desktop }) => {
  const own = newInstall();
  await own.sh('git clone -q "$1" repository', project);
  await installWithNpm(own, `git+file://${own.work}/repository`);
  await own.sh('rm -rf repository');
  expect(await own.sh('ls ../prefix/lib/node_modules/poolbar/node_modules')).not.toMatch(/^electron$/m);
  await checkNpmInstall(own, desktop);
});
