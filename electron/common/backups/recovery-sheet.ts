import { commandLine } from '../shell';
import { formatEnvFile } from './env-file';
import { REPOSITORY_PREFIX } from './repository';

/** Without the letters that are easily taken for each other. Its length divides 256, so no letter is likelier. */
const ALPHABET = '23456789abcdefghjkmnpqrstuvwxyz+';
const GROUPS = 6;
const GROUP_LENGTH = 5;

/** 150 random bits, in a form that can be typed from paper. */
export function strongPassword(): string {
  const group = (): string =>
    [...crypto.getRandomValues(new Uint8Array(GROUP_LENGTH))].map((byte) => ALPHABET[byte % ALPHABET.length]).join('');
  return Array.from({ length: GROUPS }, group).join('-');
}

/** All that it takes to get the files back without this computer, with Poolbar or without. */
export function recoverySheet(repository: string, sources: readonly string[], secrets: Record<string, string>): string {
  const { RESTIC_PASSWORD: password, ...keys } = secrets;
  const indented = (text: string): string => text.trimEnd().replace(/^/gm, '    ');
  return [
    'POOLBAR RECOVERY SHEET',
    'Keep this away from your computer. Whoever has it can read your backups, and without the password nobody can.',
    [
      `Backups of: ${sources.join(', ')}`,
      `Address:    ${repository}`,
      `Password:   ${password}`,
      ...Object.entries(keys).map(([name, value]) => `Key:        ${name}=${value}`),
    ].join('\n'),
    'WITH POOLBAR',
    'Choose "Bring back a backup", then "An off-site backup" and "Any restic address", and type in what stands above. Or save these lines as a file called keys:',
    indented(formatEnvFile(secrets)),
    'Then run:',
    indented(commandLine(['poolbar', 'recover', REPOSITORY_PREFIX + repository, './Recovered', '--env-file', 'keys'])),
    'WITH RESTIC ALONE',
    'Install restic, which is free, save the file keys as above, and run:',
    indented(
      [
        '. ./keys',
        formatEnvFile({ RESTIC_REPOSITORY: repository }).trimEnd(),
        'restic snapshots',
        'restic restore ID --target Recovered',
      ].join('\n'),
    ),
    'Each folder or dataset has snapshots of its own. For ID, take the newest that lists its name.\n',
  ].join('\n\n');
}
