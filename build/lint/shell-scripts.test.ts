import { expect, test } from 'vitest';
import { project } from '../setup/project';
import { findShellScripts } from './shell-scripts';

test('scripts are found by their ending or their first line, the root helper first', () => {
  const scripts = findShellScripts(project);
  expect(scripts[0]).toBe('electron/host/helper/poolbar-helper');
  expect(scripts).toEqual(
    expect.arrayContaining(['.ci/run', 'vm-assets/guest/init', 'vm-assets/layers/bootstrap.sh', 'e2e/capture.sh']),
  );
  expect(scripts.filter((path) => /^(dist|node_modules)\/|Dockerfile|LICENSE/.test(path))).toEqual([]);
});
