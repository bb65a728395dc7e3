import { execFileSync } from 'node:child_process';
import { homedir } from 'node:os';
import { isAbsolute, resolve } from 'node:path';
import { fromBytes } from '../common/bytes';
import { errnoOf } from '../common/errors';

/** Node replaces the bytes that aren't UTF-8 in its working folder. */
function exactWorkingFolder(): string {
  const askPwd = (): string => fromBytes(execFileSync('pwd', ['-P'], { stdio: 'pipe' })).slice(0, -1);
  try {
    return process.cwd().includes('\ufffd') ? askPwd() : process.cwd();
  } catch (error) {
    // Node has no room for a long path.
    if (['ERANGE', 'ENOBUFS', 'ENAMETOOLONG'].includes(errnoOf(error) ?? '')) return askPwd();
    throw error;
  }
}

export const absolute = (path: string): string => resolve(isAbsolute(path) ? '/' : exactWorkingFolder(), path);

/** No dataset begins like this. */
const PATH = /^(\.{0,2}\/|(\.{1,2}|~)$|~\/)/;

/** The whole path that a word names, or null if it is a dataset's name. */
export const pathIn = (word: string): string | null => (PATH.test(word) ? absolute(word.replace(/^~/, homedir)) : null);
