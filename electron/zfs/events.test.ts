import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { describeEvent, eventReader, plainValue } from './events';
import { escapeUnitName } from './units';
import { eventVariables, hookMatches } from './zedlets';

const readAll = (text) => text.split('\n').map(eventReader()).filter(Boolean);
const events = readAll(readFileSync(new URL('captured/events.txt', import.meta.url), 'utf8'));
const offline = events.find((event) => event.class.endsWith('statechange'));

test('captured events are read in order, and put in words', () => {
  expect(events.map(({ id }) => id - events[0].id)).toEqual(events.map((_, at) => at));
  expect(describeEvent(offline)).toMatchObject({ pool: 'tank', severity: 'warning', text: 'b is now offline' });
  expect(events.map((event) => describeEvent(event).text)).toContain('A scrub was paused');
});

test('hooks get the variables and the matching of ZED', () => {
  expect(eventVariables(offline)).toMatchObject({
    ZEVENT_SUBCLASS: 'statechange',
    ZEVENT_POOL_GUID: expect.stringMatching(/^0x[\dA-F]{16}$/),
    ZEVENT_POOL_STATE_STR: 'ACTIVE',
    ZEVENT_VDEV_STATE: '2',
    ZEVENT_VDEV_STATE_STR: 'OFFLINE',
    ZEVENT_EID: `${offline.id}`,
  });
  const names = ['all-x', 'statechange', 'resource.fs.zfs.statechange.sh', 'statechanged', 'allow', 'scrub_finish-x'];
  expect(names.filter((name) => hookMatches(name, offline))).toEqual(names.slice(0, 3));
});

test('any text, with blank lines too, stays in its field; nested lists and gaps are noticed', () => {
  fc.assert(
    fc.property(fc.string({ unit: fc.constantFrom(...'a"=\n\té') }), (text) => {
      const body = ['d = (embedded nvlist)', '        v = 0x1', '(end d)', `note = "${text}x"`, 'eid = 0x2'].map(
        (line) => `        ${line}\n`,
      );
      const [gap, event, ...more] = readAll(
        `dropped 3 events\nJan  1 2026 00:00:00.0\tereport.fs.zfs.io\n${body.join('')}\n`,
      );
      expect([gap, event.id, event.fields['d.v'], more]).toEqual([{ dropped: 3 }, 2, '0x1', []]);
      expect(plainValue(event.fields.note).replace(/\s/g, '')).toBe(`${text}x`.replace(/\s/g, ''));
    }),
  );
});

test('unit names are those of systemd-escape', () => {
  const paths = fc
    .sample(fc.string({ unit: fc.constantFrom(...'a.-_ :é%\\@'), minLength: 3 }), 100)
    .map((name) => `/${name}x/b`);
  expect(paths.map(escapeUnitName)).toEqual(
    execFileSync('systemd-escape', ['--path', ...paths])
      .toString()
      .trim()
      .split(' '),
  );
});
