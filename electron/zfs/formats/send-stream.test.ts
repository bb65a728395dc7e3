import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { VolumeStream } from './send-stream';

test('a volume’s stream gives the same blocks however it is cut', () => {
  const stream = Buffer.from(
    readFileSync(new URL('../captured/volume-stream.hex', import.meta.url), 'utf8').replace(/\s/g, ''),
    'hex',
  );
  fc.assert(
    fc.property(fc.integer({ min: 1, max: stream.length }), (size) => {
      const reader = new VolumeStream();
      const extents = [];
      for (let at = 0; at < stream.length; at += size) extents.push(...reader.read(stream.subarray(at, at + size)));
      expect(extents.map(({ offset, bytes }) => [offset, bytes.toString('latin1', 0, 4)])).toEqual([[1024, 'mark']]);
      expect(reader.hasEnded).toBe(true);
    }),
  );
});
