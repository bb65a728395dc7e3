import { cpSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { manifestIn, project } from '../setup/project';

const HEADLESS = ['poolbar.cjs', 'program.cjs', 'service.cjs', 'poolbar-helper', 'THIRD-PARTY-LICENSES.txt'];

/** Fills release/container, the Dockerfile's context. The guest image is built outside, since that takes privileges. */
export function stageContainer(image: string): void {
  const context = join(project, 'release/container');
  const copy = (path: string): void => cpSync(join(project, path), join(context, path), { recursive: true });
  const copyPackage = (name: string): void => {
    copy(`node_modules/${name}`);
    Object.keys(manifestIn(join(project, 'node_modules', name)).dependencies ?? {}).forEach(copyPackage);
  };
  rmSync(context, { recursive: true, force: true });
  [...HEADLESS.map((name) => `dist/${name}`), 'LICENSE', 'NOTICE.md'].forEach(copy);
  cpSync(join(import.meta.dirname, 'entrypoint'), join(context, 'entrypoint'));
  copyPackage('ssh2');
  // ssh2's optional cipher was compiled for this machine, not for the container.
  rmSync(join(context, 'node_modules/ssh2/lib/protocol/crypto/build'), { recursive: true, force: true });
  cpSync(image, join(context, 'dist/image'), { recursive: true });
  console.log('The context is ready. Next: docker compose -f build/container/compose.yaml up -d --build');
}
