import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { commandLine } from '../../common/shell';
import { program } from '../program';
import { expectedAfter, splitLine } from './candidates';
import { commandsIn, EXAMPLES, examplesOf, pathOf } from './examples';

vi.stubGlobal('POOLBAR_VERSION', '0.0.0');
const commands = commandsIn(program());

test('every option has a description, and every command an example', () => {
  const undescribed = commands.flatMap((command) =>
    command.options.flatMap(({ flags, description }) => (description ? [] : `${pathOf(command)} ${flags}`)),
  );
  expect(undescribed).toEqual([]);
  expect(commands.filter((command) => examplesOf(command).length === 0).map(pathOf)).toEqual([]);
});

test.each(Object.entries(EXAMPLES))('the examples of %s use only its own options', (path, examples) => {
  const command = commands.find((each) => pathOf(each) === path);
  for (const example of examples) {
    expect(example.startsWith(path)).toBe(true);
    expect(command.parseOptions(splitLine(example.slice(path.length))).unknown).toEqual([]);
  }
});

test('a line splits into the words that were quoted', () => {
  fc.assert(
    fc.property(fc.array(fc.string(), { minLength: 1 }), (words) => {
      expect(splitLine(commandLine(words))).toEqual(words);
    }),
  );
  expect([splitLine('zfs list '), splitLine('zfs list "my d'), splitLine('a my\\ ')]).toEqual([
    ['zfs', 'list', ''],
    ['zfs', 'list', 'my d'],
    ['a', 'my '],
  ]);
});

test.each([
  ['backup run ', { kinds: ['job'] }],
  ['backup add --update ', { kinds: ['job'] }],
  ['space ', { kinds: ['pool'] }],
  ['restore f --from ', { kinds: ['label'] }],
  ['schedule set --hourly 2 ', { kinds: ['dataset'] }],
  ['zpool scrub ', { kinds: ['pool'] }],
  ['share user ', { words: expect.arrayContaining(['add', 'list']) }],
  ['status --', { words: expect.arrayContaining(['--check']) }],
])('completion after "poolbar %s"', (line, expected) => {
  const words = splitLine(line);
  expect(expectedAfter(program(), words.slice(0, -1), words.at(-1))).toMatchObject(expected);
});
