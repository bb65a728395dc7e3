import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { BEGIN_RECORD_BYTES, parseStreamHeader, propertiesOfSnapshot, STREAM_MAGIC } from './stream-header';

const captured = (name) =>
  Buffer.from(readFileSync(new URL(`../captured/${name}.hex`, import.meta.url), 'utf8').replace(/\s/g, ''), 'hex');

test('a stream’s header names its snapshot, and a compound one has that snapshot’s properties', () => {
  const plain = { snapshot: 'tank/volume@one', baseGuid: null, isVolume: true, isCompound: false };
  expect(parseStreamHeader(captured('volume-stream'))).toMatchObject(plain);

  const stream = captured('compound-stream');
  const header = parseStreamHeader(stream);
  expect(header).toMatchObject({ snapshot: 'tank/small@one', isCompound: true });
  expect(propertiesOfSnapshot(header, stream.subarray(BEGIN_RECORD_BYTES)).get('my:note')).toBe('hello');
  const inner = parseStreamHeader(stream.subarray(stream.indexOf(STREAM_MAGIC, 16) - 8));
  expect(inner).toMatchObject({ snapshot: 'tank/small@one', isVolume: false, isCompound: false });
});

test('a damaged header is refused, or still names a snapshot', () => {
  const record = captured('volume-stream').subarray(0, BEGIN_RECORD_BYTES);
  fc.assert(
    fc.property(fc.nat(80), fc.nat(255), (at, byte) => {
      const header = parseStreamHeader(Buffer.from(record).fill(byte, at, at + 1));
      expect(header?.snapshot ?? 'a@b').toMatch(/^[A-Za-z][\w.: /-]*@[\w.: -]+$/);
    }),
  );
});
