import { chmodSync, cpSync, existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { build, type BuildOptions, type Plugin } from 'esbuild';
import { hashInputs } from './cache';
import { idOfImageSources } from './image';
import { licensesOf } from './licenses';
import { manifestIn, project } from './project';

const STAMP = 'dist/build-id';
const SOURCES = ['electron', 'preload', 'renderer', 'build/setup', 'package.json', 'package-lock.json'];

const leaveOutTheProgram: Plugin = {
  name: 'leave-out-the-program',
  setup: (bundler) => bundler.onResolve({ filter: /^\.\/program$/ }, () => ({ path: './program.cjs', external: true })),
};

/** `z.locales` brings in zod's messages in some sixty languages, which every start would load. English comes apart. */
const leaveOutTranslations: Plugin = {
  name: 'leave-out-translations',
  setup: (bundler) => bundler.onLoad({ filter: /\/zod\/v4\/locales\/index\.js$/ }, () => ({ contents: 'export {}' })),
};

/** Returns the files that went into it. */
async function bundleRenderer(): Promise<string[]> {
  const [vite, react] = await Promise.all([import('vite'), import('@vitejs/plugin-react')]);
  const result = await vite.build({
    root: 'renderer',
    base: './',
    logLevel: 'warn',
    plugins: [react.default()],
    build: { outDir: '../dist/renderer', emptyOutDir: true, target: 'chrome130', chunkSizeWarningLimit: 2000 },
  });
  return 'output' in result ? result.output.flatMap((file) => (file.type === 'chunk' ? file.moduleIds : [])) : [];
}

/** Builds dist/ unless it is current. */
export async function bundle(): Promise<void> {
  const imageId = idOfImageSources();
  const sources = hashInputs([imageId], SOURCES);
  if (existsSync(STAMP) && readFileSync(STAMP, 'utf8') === sources) return;
  console.log('Building the app');
  rmSync(STAMP, { force: true });
  const options: BuildOptions = {
    bundle: true,
    platform: 'node',
    target: 'node20',
    external: ['electron', 'node-pty', 'ssh2'],
    define: { POOLBAR_VERSION: JSON.stringify(manifestIn(project).version), POOLBAR_IMAGE_ID: JSON.stringify(imageId) },
    // V8 keeps a script's text, at two bytes a character if even a comment is not ASCII. Names stay, for the log.
    minifyWhitespace: true,
    lineLimit: 200,
    logLevel: 'warning',
    metafile: true,
    plugins: [leaveOutTranslations],
  };
  const shebang = { js: '#!/usr/bin/env node' };
  const requireInModule = { js: "const require = process.getBuiltinModule('module').createRequire(import.meta.url);" };
  const [rendererFiles, ...programs] = await Promise.all([
    bundleRenderer(),
    build({ ...options, entryPoints: ['electron/main.ts'], outfile: 'dist/main.cjs' }),
    build({ ...options, entryPoints: ['electron/service/process/headless.ts'], outfile: 'dist/service.cjs' }),
    build({ ...options, entryPoints: ['electron/storage/mounts/nfs/relay-main.ts'], outfile: 'dist/nfs-relay.cjs' }),
    build({
      ...options,
      entryPoints: ['electron/cli/main.ts'],
      outfile: 'dist/poolbar.cjs',
      banner: shebang,
      plugins: [leaveOutTheProgram, leaveOutTranslations],
      // As `require`, which spares starting Node's module loader.
      supported: { 'dynamic-import': false },
    }),
    build({ ...options, entryPoints: ['electron/cli/program.ts'], outfile: 'dist/program.cjs' }),
    build({ ...options, entryPoints: ['preload/index.ts'], outfile: 'dist/preload.cjs' }),
    // Set-up is bundled too, because an npm install runs it at its first use.
    build({
      ...options,
      entryPoints: ['build/setup/main.ts'],
      outfile: 'dist/setup/main.mjs',
      format: 'esm',
      banner: requireInModule,
    }),
  ]);
  const bundledFiles = [...rendererFiles, ...programs.flatMap(({ metafile }) => Object.keys(metafile?.inputs ?? {}))];
  writeFileSync('dist/THIRD-PARTY-LICENSES.txt', licensesOf(bundledFiles));
  cpSync('electron/host/helper/poolbar-helper', 'dist/poolbar-helper');
  for (const program of ['dist/poolbar.cjs', 'dist/poolbar-helper']) chmodSync(program, 0o755);
  writeFileSync(STAMP, sources);
}
