import { errnoOf, messageOf, PoolbarError } from '../../common/errors';
import { onMac } from '../user';

const CAUSES: Record<string, string> = {
  ENOENT: 'does not exist',
  ENOTDIR: 'does not exist',
  EACCES: 'is not open to you (permission denied)',
  EPERM: onMac
    ? 'is kept from Poolbar by macOS. Allow it in System Settings, under Privacy & Security, Files & Folders'
    : 'is not open to you (operation not permitted)',
  EROFS: 'is on a read-only file system',
  EEXIST: 'already exists',
  EISDIR: 'is a folder',
  ENAMETOOLONG: 'has too long a name',
  ENOSPC: 'is on a full disk',
  EFBIG: 'would be larger than its file system allows',
};

/** Turns a system error into a sentence about the path. */
export function fileError(path: string, error: unknown): PoolbarError {
  if (error instanceof PoolbarError) return error;
  const cause = CAUSES[errnoOf(error) ?? ''] ?? `can't be used (${messageOf(error)})`;
  return new PoolbarError(errnoOf(error) === 'ENOENT' ? 'missing' : 'refused', `${path} ${cause}.`);
}

export const explained = <T>(path: string, work: Promise<T>): Promise<T> =>
  work.catch((error) => Promise.reject(fileError(path, error)));
