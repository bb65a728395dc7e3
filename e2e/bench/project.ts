import { project } from '../support/install';
import { row, time } from './measure';
import { requestsOf, total } from './requests';

const RUNS = 3;
const PACKAGES = ['commander', 'react', 'zod'];

/** A developer's work on this project's own files and on three of its packages, in a pool and on the host's disk. */
export async function* smallProject(install) {
  await install.sh(
    `truncate -s 4G a; zpool create tank a; mkdir disk source packages
     git -C "$1" archive d405a40 | tar -C source -x
     git -C source init -q; git -C source add .; git -C source -c user.name=a -c user.email=a@example.org commit -qm a
     git -C source gc -q
     for name in "\${@:2}"; do tar -C "$1/node_modules" -czf packages/$name.tgz $name; done`,
    ...[project, ...PACKAGES],
  );
  const npmInstall = 'npm install --offline --ignore-scripts --no-audit --no-fund';
  for (const [title, script] of [
    ['`git clone`', 'git clone -q "file://$PWD/source" "$1"'],
    ['`git status`', 'git -C "$1" status'],
    ['`git status` again', 'git -C "$1" status'],
    ['`npm install`', `${npmInstall} --prefix "$1/app" "$PWD"/packages/*.tgz`],
  ]) {
    const inFolder = (folder) => (run) => install.sh(script, `${folder}/${run}`);
    const inPool = inFolder(`${install.mnt}/tank`);
    const seconds = await time(RUNS, inPool);
    const requests = await requestsOf(install, () => inPool(RUNS));
    const onDisk = await time(RUNS, inFolder(`${install.work}/disk`));
    yield { ...row(`${title} (${total(requests)} requests)`, 's', seconds, onDisk), requests };
  }
}
