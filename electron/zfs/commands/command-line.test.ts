import fc from 'fast-check';
import { expect, test } from 'vitest';
import { unescapeOctal } from '../../common/bytes';
import { exportsFile } from '../exports';
import { CommandLine, inputOf } from './command-line';
import { GRAMMAR } from './grammar';

const parse = (line) => new CommandLine(line.split(' ')[0], line.split(' ').slice(1));

test('an unedited command is spelled exactly as it was typed', () => {
  const word = fc.oneof(
    fc.string({ unit: 'binary' }),
    fc.stringMatching(/^-{1,2}[a-zA-Z=]{0,4}$/),
    fc.constant('--rate'),
  );
  const subcommand = fc.constantFrom(...Object.keys({ ...GRAMMAR.zfs, ...GRAMMAR.zpool }), 'constructor', '--version');
  fc.assert(
    fc.property(fc.constantFrom('zfs', 'zpool'), subcommand, fc.array(word), (tool, first, rest) => {
      expect(new CommandLine(tool, [first, ...rest]).argv).toEqual([tool, first, ...rest]);
    }),
    { numRuns: 2000 },
  );
});

test('options are told from operands, wherever they stand', () => {
  const command = parse('zpool create -fo ashift=12 tank -Ocompression=lz4 a -- -b');
  expect(command.operands.map(({ role, value }) => `${role} ${value}`)).toEqual([
    'word tank',
    'new-device a',
    'new-device -b',
  ]);
  expect([command.has('f'), command.has('b'), command.property('compression')]).toEqual([true, false, 'lz4']);
});

test('an option can be taken out of a cluster', () => {
  const command = parse('zpool import -lfd . tank');
  command.remove('l');
  command.remove('d');
  command.add('R', '/mnt');
  expect(command.argv.join(' ')).toBe('zpool import -R /mnt -f tank');
});

test.each([
  ['zfs destroy a@b', 'nothing'],
  ['zfs create a/b', 'nothing'],
  ['zfs create -o keyformat=passphrase a/b', 'key'],
  ['zfs mount -al', 'key'],
  ['zfs recv a', 'stream'],
  ['zfs program a -', 'stream'],
])('%s reads %s', (line, input) => expect(inputOf(parse(line))).toBe(input));

test('any mount root is one word of the exports file', () => {
  fc.assert(
    fc.property(fc.string({ unit: 'binary' }), (name) => {
      const [, path] = /^([\w/.\\-]+) \*\([\w,=]+\)\n$/.exec(
        exportsFile(`/${name}`, { anySourcePort: false, asRoot: [] }),
      );
      expect(unescapeOctal(path, 3)).toBe(`/${name}`);
    }),
  );
});
