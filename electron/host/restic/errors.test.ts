import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { explainRestic } from './errors';
import { isAtLeast } from './program';

/** What a release printed for each trouble, under a line with that trouble's name. */
const captured = (version) =>
  readFileSync(new URL(`captured/errors-${version}.txt`, import.meta.url), 'utf8')
    .split(/^=== /m)
    .slice(1)
    .map((part) => /^(\w+)\n(.*)$/s.exec(part).slice(1));

test.each(['0.14', '0.18'])('each complaint of restic %s gets its own plain words', (version) => {
  const troubles = captured(version).map(([, said]) => explainRestic('the store', said).trouble);
  expect(troubles).toEqual(captured(version).map(([trouble]) => trouble));
});

test('a repository’s name is not taken for a complaint', () => {
  const place = '/media/forbidden timeout';
  expect(explainRestic(place, `Is there a repository at the following location?\n${place}\n`).trouble).toBe('absent');
});

test('any text gives an error that names the place', () => {
  const line = fc.oneof(
    fc.string(),
    fc.string().map((text) => `{"message_type":"error","message":${JSON.stringify(text)}}`),
  );
  fc.assert(
    fc.property(fc.array(line), (said) => explainRestic('the store', said.join('\n')).message.includes('the store')),
  );
});

test('releases are compared by their numbers', () => {
  expect(['0.9.6', '0.13.1', '0.14.0', '0.18.1-dev', '1.0'].map((each) => isAtLeast(each, '0.14'))).toEqual([
    false,
    false,
    true,
    true,
    true,
  ]);
});
