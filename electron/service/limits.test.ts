import fc from 'fast-check';
import { expect, test } from 'vitest';
import { admitEvents, checkRoomForCommand } from './limits';

test('the 129th command is refused, with the limit named', () => {
  expect(() => checkRoomForCommand(127)).not.toThrow();
  expect(() => checkRoomForCommand(128)).toThrow('128 commands are running already');
});

test('each second admits its events up to 500, however they arrive', () => {
  const bursts = fc.array(fc.record({ gap: fc.nat(700), size: fc.nat(700) }));
  fc.assert(
    fc.property(bursts, (all) => {
      const seconds = new Map();
      let budget = { second: 0, spent: 0 };
      let now = 0;
      for (const { gap, size } of all) {
        now += gap;
        const result = admitEvents(budget, size, now);
        budget = result.budget;
        const { arrived = 0, admitted = 0 } = seconds.get(Math.floor(now / 1000)) ?? {};
        seconds.set(Math.floor(now / 1000), { arrived: arrived + size, admitted: admitted + result.admitted });
      }
      for (const { arrived, admitted } of seconds.values()) expect(admitted).toBe(Math.min(arrived, 500));
    }),
  );
});
