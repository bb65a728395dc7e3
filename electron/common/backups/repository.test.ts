import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { decodeText } from '../bytes';
import { formatEnvFile, parseEnvFile } from './env-file';
import { recoverySheet, strongPassword } from './recovery-sheet';
import { isInFolder, parseRepository, placeOfRepository, sshDestinationOf } from './repository';

describe('an address', () => {
  test.each([
    ['  restic:///media/usb/repo/ \n', '/media/usb/repo', 'repo'],
    ['restic://local:/srv/a b', '/srv/a b', 'a b'],
    [
      'restic://s3:https://s3.example.com:9000/bucket/laptop//',
      's3:https://s3.example.com:9000/bucket/laptop',
      'bucket',
    ],
    ['restic://b2:photos:', 'b2:photos:', 'photos'],
    ['restic://sftp:me@nas:/srv/repo', 'sftp:me@nas:/srv/repo', 'nas'],
    ['restic://sftp://me@nas:2222//srv/repo', 'sftp://me@nas:2222//srv/repo', 'nas'],
    ['restic://rest:https://example.com:8000/me@home/', 'rest:https://example.com:8000/me@home', 'example.com'],
  ])('%j is read as people paste it', (typed, repository, place) => {
    expect([parseRepository(typed), placeOfRepository(repository)]).toEqual([repository, place]);
    expect(isInFolder(repository)).toBe(repository.startsWith('/'));
  });

  test.each([
    'rest:https://me:hunter2@example.com/',
    's3:http://me:hunter2@example.com/b',
    'sftp://me:hunter2@nas//repo',
  ])('%s is refused, and its password is not repeated', (typed) =>
    expect(() => parseRepository(`restic://${typed}`)).toThrow(/^(?!.*hunter2).*--env-file/),
  );

  test('names an SFTP server as ssh does', () => {
    expect(['sftp:me@nas:repo', 'sftp://me@nas:2222//repo', '/sftp:x:y'].map(sshDestinationOf)).toEqual([
      'me@nas',
      'ssh://me@nas:2222',
      null,
    ]);
  });
});

describe('a file of keys', () => {
  const text = `# The bucket\nexport ID="a b" # mine\n\n  KEY = 'x#$y'\nPLAIN=a/b+c#d= # note\nCURLY=“z”\nEMPTY=\n`;
  const keys = { ID: 'a b', KEY: 'x#$y', PLAIN: 'a/b+c#d=', CURLY: 'z', EMPTY: '' };

  test.each([
    ['as it is', Buffer.from(text)],
    ['with a byte order mark and Windows line ends', Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`)],
    ['in UTF-16', Buffer.from(`\ufeff${text}`, 'utf16le')],
  ])('is read %s', (_, bytes) => expect(parseEnvFile(decodeText(bytes), 'keys')).toEqual(keys));

  test('that is wrong names the line, and not the key in it', () => {
    expect(() => parseEnvFile('A=1\nhunter2', 'keys')).toThrow(/^Line 2 of keys is not of the form NAME=value\.$/);
    expect(() => parseEnvFile('A="hunter2', 'keys')).toThrow(/^Line 1 of keys has a quote that is not closed\.$/);
  });

  test('that we write means the same to us and to a shell', () => {
    const values = fc.sample(fc.string({ unit: fc.constantFrom(...`a'"\\$\` #;é`) }), 100);
    const variables = Object.fromEntries(values.map((value, at) => [`V${at}`, value]));
    expect(parseEnvFile(formatEnvFile(variables), 'keys')).toEqual(variables);
    const printed = Object.keys(variables).map((name) => `printf '%s\\n' "$${name}"`);
    const output = execFileSync('sh', { input: formatEnvFile(variables) + printed.join('\n'), encoding: 'utf8' });
    expect(output).toBe(`${values.join('\n')}\n`);
  });
});

test('the recovery sheet has all that opens a backup', () => {
  const password = strongPassword();
  expect(password).toMatch(/^(\S{5}-){5}\S{5}$/);
  const sheet = recoverySheet('b2:photos:', ['/home/me/Pictures'], {
    RESTIC_PASSWORD: password,
    B2_ACCOUNT_KEY: 'key',
  });
  for (const part of [password, "B2_ACCOUNT_KEY='key'", 'restic://b2:photos:', 'restic restore'])
    expect(sheet).toContain(part);
});
