import { expect, test } from 'vitest';
import { CommandLine } from './command-line';
import { changesDisk } from './disk-changes';

const DISKS = ['tank/vm', 'tank/vm@one', 'tank/vm2'];

test.each([
  ['rollback tank/vm@one', ['tank/vm']],
  ['rollback -r tank/vm@zero', ['tank/vm', 'tank/vm@one']],
  ['receive -F tank/vm', ['tank/vm']],
  ['receive -n tank/vm', []],
  ['rename tank/vm tank/other', ['tank/vm', 'tank/vm@one']],
  ['rename tank/vm@one @two', ['tank/vm@one']],
  ['set volsize=1G tank/vm2', ['tank/vm2']],
  ['set compression=zstd tank', []],
  ['inherit readonly tank', DISKS],
  ['unload-key -a', DISKS],
  ['snapshot tank/vm@two', []],
])('zfs %s changes %j', (line, changed) => {
  expect(DISKS.filter((disk) => changesDisk(new CommandLine('zfs', line.split(' ')), disk))).toEqual(changed);
});
