import { expect, test } from 'vitest';
import { defaultSchedule } from '../snapshots/retention';
import { whatStops } from './what-stops';

const state = (more) => ({
  ...{
    vm: { state: 'running' },
    backups: [],
    schedules: [],
    tasks: [],
    shares: [],
    pools: [{ name: 'tank', mount: {} }],
  },
  ...more,
});

test('nothing is asked where nothing would run anyway', () => {
  const idle = [
    { source: '/a', when: 'manual' },
    { source: '/b', when: 'hourly', paused: true },
  ];
  expect(whatStops(state({ backups: idle }))).toEqual([]);
  expect(whatStops(state({ vm: { state: 'stopped' }, backups: [{ source: '/a', when: 'hourly' }] }))).toEqual([]);
});

test('each kind of work is named', () => {
  const backups = ['/home/ada/Pictures', 'tank'].map((source) => ({ source, when: 'hourly' }));
  const tasks = [{ title: 'Copy into tank', state: 'running' }];
  expect(whatStops(state({ backups, tasks, schedules: [defaultSchedule('tank')] }))).toEqual([
    '“Copy into tank” will be cut off.',
    'Pictures and tank will not be backed up until you open Poolbar again.',
    'Automatic snapshots of tank will stop.',
    'tank will be ejected.',
  ]);
});
