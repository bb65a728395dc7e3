import { expect, test } from 'vitest';
import { changesOf } from './changes';

const degraded = { subject: 'degraded', title: 'tank is degraded', text: 'a has failed.', pool: '1' };
const inView = () => true;

test('a trouble begins once, even if its words change, and ends once', () => {
  const first = changesOf([], [degraded], inView);
  const second = changesOf(first.open, [{ ...degraded, text: 'b has failed too.' }], inView);
  const third = changesOf(second.open, [], inView);
  expect([first, second, third]).toEqual([
    { began: [degraded], ended: [], open: [degraded] },
    { began: [], ended: [], open: [degraded] },
    { began: [], ended: [degraded], open: [] },
  ]);
});

test('a trouble does not end because its pool is out of view, or because another covers it', () => {
  const muted = { ...degraded, isMuted: true };
  expect(changesOf([degraded], [], () => false).ended).toEqual([]);
  expect(changesOf([degraded], [muted], inView).ended).toEqual([]);
  expect(changesOf([], [muted], inView).began).toEqual([]);
});
