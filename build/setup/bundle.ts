import { build, type BuildOptions } from 'esbuild';
import { chmodSync, cpSync, existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { hashInputs } from './cache';

const STAMP = 'dist/.sources';
const SOURCES = ['electron', 'preload', 'renderer', 'build/setup', 'package.json', 'package-lock.json'];

async function bundleRenderer(): Promise<void> {
  const [vite, react] = await Promise.all([import('vite'), import('@vitejs/plugin-react')]);
  await vite.build({
    root: 'renderer',
    base: './',
    logLevel: 'warn',
    plugins: [react.default()],
    build: { outDir: '../dist/renderer', emptyOutDir: true, target: 'chrome130', chunkSizeWarningLimit: 2000 },
  });
}

/** Builds dist/ unless it is current. */
export async function bundle(): Promise<void> {
  const sources = hashInputs([], SOURCES);
  if (existsSync(STAMP) && readFileSync(STAMP, 'utf8') === sources) return;
  console.log('Building the app');
  rmSync(STAMP, { force: true });
  const { version } = JSON.parse(readFileSync('package.json', 'utf8'));
  const options: BuildOptions = {
    bundle: true,
    platform: 'node',
    target: 'node20',
    external: ['electron', 'node-pty', 'ssh2'],
    define: { POOLBAR_VERSION: JSON.stringify(version) },
    logLevel: 'warning',
  };
  const shebang = { js: '#!/usr/bin/env node' };
  await Promise.all([
    build({ ...options, entryPoints: ['electron/main.ts'], outfile: 'dist/main.cjs' }),
    build({ ...options, entryPoints: ['electron/service/headless.ts'], outfile: 'dist/service.cjs' }),
    build({ ...options, entryPoints: ['electron/cli/main.ts'], outfile: 'dist/poolbar.cjs', banner: shebang }),
    build({ ...options, entryPoints: ['preload/index.ts'], outfile: 'dist/preload.cjs' }),
    bundleRenderer(),
  ]);
  cpSync('electron/host/poolbar-helper', 'dist/poolbar-helper');
  for (const program of ['dist/poolbar.cjs', 'dist/poolbar-helper']) chmodSync(program, 0o755);
  writeFileSync(STAMP, sources);
}
