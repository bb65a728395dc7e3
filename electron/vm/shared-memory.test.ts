import { expect, test } from 'vitest';
import { SERIAL_PORTS } from './qemu/arguments';
import { HUGE_PAGES, regionOfSlot, UNIT_BYTES } from './shared-memory';
import { STREAM_UNITS } from './stream-buffers';

test("every mount's region follows the one before it, and all fit into the huge pages", () => {
  let end = STREAM_UNITS;
  for (let slot = 0; slot < SERIAL_PORTS - 2; slot++) {
    const { firstUnit, units } = regionOfSlot(slot);
    expect(firstUnit).toBe(end);
    end += units;
  }
  expect(end * UNIT_BYTES).toBeLessThanOrEqual(HUGE_PAGES * 2 ** 21);
});
