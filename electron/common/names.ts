import { lastSegment } from './text';

/** ZFS's limit for a name, with its pool and its snapshot's label. */
export const MAX_NAME_LENGTH = 255;

/** Why ZFS would refuse one part of a dataset's name, or a snapshot's label; null if it wouldn't. */
export function nameProblem(name: string, parent = ''): string | null {
  if (name === '') return 'Type a name.';
  const odd = /[^A-Za-z0-9_.: -]/u.exec(name)?.[0];
  if (odd) return `ZFS names can’t contain “${odd}”. Use letters A to Z, digits, spaces and _ - . :`;
  if (name === '.' || name === '..') return `“${name}” can’t be a name.`;
  if (parent.length + 1 + name.length > MAX_NAME_LENGTH) return 'That name is too long.';
  return null;
}

export function poolNameProblem(name: string): string | null {
  if (name.length >= 240) return 'That name is too long.';
  const reserved = /^(mirror|raidz|draid|spare|log$)/.exec(name)?.[0];
  if (reserved)
    return `ZFS reserves “${reserved}”, so a pool’s name can’t ${reserved === 'log' ? 'be' : 'begin with'} it.`;
  return nameProblem(name) ?? (/^[A-Za-z]/.test(name) ? null : 'A pool’s name must begin with a letter.');
}

/** A valid pool name, not yet taken, that resembles a file's. */
export function suggestPoolName(path: string, taken: readonly string[]): string {
  const stem = lastSegment(path).replace(/(?<=.)\.[^.]*$/, '');
  const plain = stem
    .normalize('NFKD')
    .replace(/\p{M}/gu, '')
    .replace(/[^A-Za-z0-9_.-]+/g, '-')
    .replace(/^[^A-Za-z]+|-+$/g, '');
  const base = poolNameProblem(plain.slice(0, 60)) ? 'pool' : plain.slice(0, 60);
  let name = base;
  for (let number = 2; taken.includes(name); number++) name = `${base}${number}`;
  return name;
}

/** `base`, with a number if it is taken. */
export function freeName(base: string, taken: readonly string[]): string {
  let name = base;
  for (let number = 2; taken.includes(name); number++) name = `${base}-${number}`;
  return name;
}

/** The key's name inside the LUKS volume in which Ubuntu keeps it, if a key location is of that kind. */
export const keyInKeystore = (keyLocation: string): string | undefined =>
  /^file:\/\/\/run\/keystore\/[^/]+\/([^/]+)$/.exec(keyLocation)?.[1];
