import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parseSmbSessions } from './samba';

test('a connection has its share, its user and its address', () => {
  const output = readFileSync(`${import.meta.dirname}/../captured/smbstatus.json`, 'utf8');
  expect(parseSmbSessions(output)).toContainEqual({
    ...{ share: 'tank_open', user: 'family', address: '10.0.2.2' },
    pid: expect.stringMatching(/^\d+$/),
  });
  expect(parseSmbSessions('')).toEqual([]);
});
