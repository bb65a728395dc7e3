import { readFile, stat } from 'node:fs/promises';
import { decodeText } from '../../common/bytes';
import { PoolbarError } from '../../common/errors';
import { explained } from './errors';

const MAX_FILE_BYTES = 1 << 20;

/** Reads a file that holds a password or keys. */
export async function readSecretFile(path: string): Promise<string> {
  const stats = await explained(path, stat(path));
  if (!stats.isFile() || stats.size > MAX_FILE_BYTES)
    throw new PoolbarError('invalid', `${path} is not a small text file, so it holds no password or key.`);
  return decodeText(await explained(path, readFile(path)));
}
