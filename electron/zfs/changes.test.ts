import { expect, test } from 'vitest';
import { changedByCommand, changedByEvent } from './changes';
import { CommandLine } from './commands/command-line';

const summary = (changed) =>
  changed?.map(({ name, withChildren }) => name + (withChildren ? '/*' : '')).join() ?? 'all';

test.each([
  ['zfs snapshot tank/a@one tank/b@one', 'tank/a,tank/b'],
  ['zfs snapshot -r tank/a@one', 'tank/a/*'],
  ['zfs set compression=off atime=off tank/a', 'tank/a/*'],
  ['zfs hold keep tank/a@one', 'tank/a'],
  ['zfs destroy -R tank/a@one', 'all'],
  ['zfs promote tank/a', 'all'],
  ['zpool create tank a', 'all'],
])('"%s" changes %s', (line, expected) => {
  const [program, ...args] = line.split(' ');
  expect(summary(changedByCommand(new CommandLine(program, args)))).toBe(expected);
});

test.each([
  ['"tank/a@one"', '"snapshot"', 'tank/a'],
  ['"tank/a/%recv"', '"clone swap"', 'tank/a'],
  ['"tank/a"', '"finish receiving"', 'tank/a/*'],
  ['"tank/a"', '"remove bookmark"', 'tank/a'],
  ['"tank/a"', '"rename"', 'all'],
  [undefined, '"scan done"', 'all'],
])('an event of %s, %s, changes %s', (history_dsname, history_internal_name, expected) => {
  expect(summary(changedByEvent({ fields: { history_dsname, history_internal_name } }))).toBe(expected);
});
