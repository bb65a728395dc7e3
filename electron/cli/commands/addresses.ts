import { resolve } from 'node:path';
import type { Command } from 'commander';
import { isFileAddress } from '../../common/backups/address';
import { isInFolder, isRepositoryAddress, parseRepository, REPOSITORY_PREFIX } from '../../common/backups/repository';
import type { StoreAccess } from '../../contract/backups';
import { absolute, pathIn } from '../absolute-path';
import { wholeNumber } from './options';

export const wholePath = (path: string): string => pathIn(path) ?? absolute(path);

/** An address with any path in it made whole, since the service does not know our working folder. */
export function wholeAddress(typed: string): string {
  if (!isRepositoryAddress(typed)) return isFileAddress(typed) ? resolve(typed) : typed;
  const repository = parseRepository(typed);
  return REPOSITORY_PREFIX + (isInFolder(repository) ? wholePath(repository) : repository);
}

export const accessIn = ({ passwordFile, envFile }: StoreAccess): StoreAccess => ({ passwordFile, envFile });

export const addStoreOptions = (command: Command): Command =>
  command
    .option('--password-file <file>', 'holds the password of a restic repository', wholePath)
    .option('--env-file <file>', 'holds its store’s keys, as NAME=value lines', wholePath);

/** For a command that writes to a repository. */
export const addRepositoryOptions = (command: Command): Command =>
  addStoreOptions(command).option('--limit-upload <KiB/s>', 'for a restic repository; 0 is no limit', wholeNumber);
