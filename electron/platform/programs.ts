import { accessSync, constants } from 'node:fs';
import { delimiter, join } from 'node:path';

// A Mac's GUI apps don't have Homebrew on their PATH, and Debian's users don't have sbin.
const USUAL_FOLDERS = ['/opt/homebrew/bin', '/usr/local/bin', '/opt/local/bin', '/usr/bin', '/usr/sbin', '/sbin'];

export function canAccess(path: string, mode: number): boolean {
  try {
    accessSync(path, mode);
    return true;
  } catch {
    return false;
  }
}

export function findProgram(name: string): string | null {
  const folders = [...(process.env.PATH ?? '').split(delimiter).filter(Boolean), ...USUAL_FOLDERS];
  const candidates = name.includes('/') ? [name] : folders.map((folder) => join(folder, name));
  return candidates.find((path) => canAccess(path, constants.X_OK)) ?? null;
}
