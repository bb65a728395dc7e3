import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { manifestIn, project } from './project';

/** Bundling drops the licence files of npm packages, and their terms ask that they travel with the code. */
export function licensesOf(bundledFiles: string[]): string {
  const packages = bundledFiles.flatMap((path) => /(?:node_modules\/(?:@[^/]+\/)?[^/]+\/)+/.exec(path)?.[0] ?? []);
  const notices = [...new Set(packages)].sort().map((path) => {
    const folder = join(project, path);
    const { name, version, license } = manifestIn(folder);
    const file = readdirSync(folder).find((each) => /^licen[cs]e/i.test(each));
    return `${name} ${version} (${license})\n\n${file ? readFileSync(join(folder, file), 'utf8') : ''}`;
  });
  return notices.join(`\n${'-'.repeat(80)}\n`);
}
