import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { cacheFolder } from './locations';

// Where the parts of this copy of Poolbar are: in a checkout, an npm package, an installer or a container.

declare const POOLBAR_VERSION: string;
declare const POOLBAR_IMAGE_ID: string;
export const version = (): string => POOLBAR_VERSION;
export const imageId = (): string => POOLBAR_IMAGE_ID;

export type Architecture = 'amd64' | 'arm64';
export const hostArchitecture: Architecture = process.arch === 'arm64' ? 'arm64' : 'amd64';
export const imageName = (architecture: Architecture, id: string): string => `image-${architecture}-${id}`;

/** A Mac's set-up compiles it into the image's folder. */
export const FLUSH_LIBRARY = 'poolbar-flush.dylib';

/** The host's end of a protected folder's backup, in the image's folder. A Mac's set-up compiles its own. */
export const FOLDER_TOOL = { linux: 'poolbar-folder', mac: 'poolbar-folder.mac' };

/** A file beside the running bundle. */
export const bundled = (name: string): string => join(__dirname, name);

/** What set-up found or built for a checkout. */
export interface Runtime {
  image: string;
  /** The command that opens the app. */
  app: string[];
}

function recorded(): Runtime | undefined {
  const record = bundled('runtime.json');
  return existsSync(record) ? JSON.parse(readFileSync(record, 'utf8')) : undefined;
}

/** Installers and containers carry their image. Other copies have it in a cache. */
export function imageFolder(): string {
  const inCache = join(cacheFolder(), imageName(hostArchitecture, imageId()));
  const built = recorded()?.image;
  return [bundled('image'), inCache, ...(built?.endsWith(imageId()) ? [built] : [])].find(existsSync) ?? inCache;
}

/** The words that open the app, or null when Electron has yet to be found. */
export function appCommand(): string[] | null {
  if (process.versions.electron) return [process.execPath, ...(existsSync(bundled('image')) ? [] : [bundled('..')])];
  const electron = recorded()?.app[0];
  return electron && existsSync(electron) ? [electron, bundled('..')] : null;
}

/** Chromium's sandbox refuses to start as root. */
export const SANDBOX_FLAGS = process.getuid?.() === 0 ? ['--no-sandbox'] : [];

/** `env` would take a program with = in its path for one more variable, so a shell then stands between them. */
const asNode = (): string[] => [
  ...['/usr/bin/env', 'ELECTRON_RUN_AS_NODE=1'],
  ...(process.execPath.includes('=') ? ['/bin/sh', '-c', 'exec "$@"', 'sh'] : []),
];

/** The words that run this copy's `poolbar` command. The app's own program can act as Node. */
export const poolbarCommand = (): string[] => [
  ...(process.versions.electron ? asNode() : []),
  process.execPath,
  bundled('poolbar.cjs'),
];
