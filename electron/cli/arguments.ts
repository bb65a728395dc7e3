import { readFileSync } from 'node:fs';
import { fromBytes } from '../common/bytes';

/**
 * Node replaces the bytes that aren't UTF-8 in its arguments. On Linux the originals can be had, and a Mac's names
 * are always UTF-8. `args` are the last of the command's arguments.
 */
export function exactly(args: string[]): string[] {
  if (process.platform !== 'linux' || !args.some((word) => word.includes('\ufffd'))) return args;
  return fromBytes(readFileSync('/proc/self/cmdline')).split('\0').slice(0, -1).slice(-args.length);
}
