import { PoolbarError } from '../errors';
import { lastSegment } from '../text';

// A restic repository goes by restic's own name for it, such as s3:host/bucket or /path.

export const REPOSITORY_PREFIX = 'restic://';

const ADDRESS = /^\s*restic:\/\/(.*)$/is;
/** A port is no password. */
const WITH_PASSWORD = /^\w+:(?:\w+:)?(?:\/\/)?[^/@:]*:(?!\d+\/|\/)[^@]*@/;
const SFTP = /^sftp:(?:\/\/([^/]+)\/|((?:[^@:]*@)?[^:]+):)/;

export const isRepositoryAddress = (text: string): boolean => ADDRESS.test(text);

/** The repository in an address as people paste it. No error repeats the address, which may hold a secret. */
export function parseRepository(address: string): string {
  const typed = (ADDRESS.exec(address)?.[1] ?? address).trim();
  const repository = typed.replace(/^local:/, '').replace(/(?<=[^:/])\/+$/, '');
  if (WITH_PASSWORD.test(repository)) {
    const advice = 'Put it in a file for --env-file, such as RESTIC_REST_USERNAME and RESTIC_REST_PASSWORD.';
    throw new PoolbarError('invalid', `The address holds a password, which would be shown and logged. ${advice}`);
  }
  if (repository === '' || /\p{Cc}/u.test(repository))
    throw new PoolbarError(
      'invalid',
      'Name a repository on one line, such as restic:///path or restic://s3:host/bucket.',
    );
  return repository;
}

/** Whether a repository is a folder of the host. Every other kind begins with its name and a colon. */
export const isInFolder = (repository: string): boolean => !/^[a-z][a-z0-9]*:/.test(repository);

/** What ssh calls the server of an SFTP repository. Null for any other kind. */
export function sshDestinationOf(repository: string): string | null {
  const [, withPort, plain] = SFTP.exec(repository) ?? [];
  return withPort ? `ssh://${withPort}` : (plain ?? null);
}

/** A short name for a repository: its folder, its bucket or its server. */
export function placeOfRepository(repository: string): string {
  if (isInFolder(repository)) return lastSegment(repository) || repository;
  const [kind, ...rest] = repository.split(/[:/]+/).filter((word) => !/^(https?|\d+|)$/.test(word));
  const [first = repository, second] = rest;
  return (kind === 's3' && second) || first.replace(/^.*@/, '');
}
