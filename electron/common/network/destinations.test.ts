import fc from 'fast-check';
import { expect, test } from 'vitest';
import { PoolbarError } from '../errors';
import { describeDestination, parseDestination } from './destinations';

test.each([
  ['ntfy://ntfy.example.org/topic/', { kind: 'ntfy', url: 'https://ntfy.example.org/topic' }],
  [' ntfy://127.0.0.1:80/topic\n', { kind: 'ntfy', url: 'http://127.0.0.1:80/topic' }],
  ['ntfy+http://me@nas/topic', { kind: 'ntfy', url: 'http://nas/topic', user: 'me' }],
  ['HTTPS://example.org/hook?key=1', { kind: 'webhook', url: 'https://example.org/hook?key=1' }],
  [
    'smtp://me%40example.org@mail.example.org?to=a+b@example.org,c@example.org',
    { kind: 'mail', port: 587, isTls: false, from: 'me@example.org', to: ['a+b@example.org', 'c@example.org'] },
  ],
  ['smtps://[::1]?to=a@example.org', { host: '::1', port: 465, isTls: true }],
])('%j is understood', (typed, expected) => {
  expect(parseDestination(typed)).toMatchObject(expected);
});

test.each([
  ['SECRET', 'not a URL'],
  ['https://me:SECRET@example.org', '--password-file'],
  ['ftp://example.org/SECRET', 'ftp:'],
  ['constructor://example.org/SECRET', 'can’t go'],
  ['ntfy://example.org?SECRET', 'its topic'],
  ['smtp://example.org/SECRET', '?to='],
  ['smtp://example.org?to=a@example.org&SECRET=1', 'only to= and from='],
  ['smtp://example.org?to=a@example.org%0D%0ABcc:SECRET@example.org', 'plain addresses'],
])('%j is refused without being repeated', (typed, cause) => {
  expect(() => parseDestination(typed)).toThrow(cause);
  expect(() => parseDestination(typed)).not.toThrow('SECRET');
});

test('any URL is refused in words, or listed without its path and its query', () => {
  const scheme = fc.constantFrom('ntfy', 'https', 'ntfy+http');
  fc.assert(
    fc.property(scheme, fc.string(), fc.string(), (start, before, after) => {
      let listed = '';
      try {
        listed = describeDestination(parseDestination(`${start}://example.org/${before}SECRET${after}`));
      } catch (error) {
        if (!(error instanceof PoolbarError)) throw error;
      }
      expect(listed).not.toContain('SECRET');
    }),
  );
});
