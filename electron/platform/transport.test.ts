import { execFileSync } from 'node:child_process';
import { PassThrough } from 'node:stream';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { fromBytes, toBytes, unescapeOctal } from '../common/bytes';
import { commandLine } from '../common/shell';
import { Frame, frameReader, writeFrame } from './frames';

const bytes = fc.oneof(fc.uint8Array(), fc.string({ unit: 'binary' })).map((each) => Buffer.from(each));

test('any bytes survive as text, through JSON', () => {
  fc.assert(
    fc.property(bytes, bytes, (a, b) => {
      const both = Buffer.concat([a, b]);
      expect(toBytes(JSON.parse(JSON.stringify(fromBytes(both))))).toEqual(both);
    }),
  );
});

test('octal escapes decode to the bytes that they stand for', () => {
  fc.assert(
    fc.property(bytes, fc.constantFrom(3, 4), (original, digits) => {
      const escaped = [...original].map((byte) =>
        byte > 32 && byte < 127 && byte !== 92
          ? String.fromCharCode(byte)
          : `\\${byte.toString(8).padStart(digits, '0')}`,
      );
      expect(toBytes(unescapeOctal(escaped.join(''), digits))).toEqual(original);
    }),
  );
});

test('frames arrive whole however the stream is cut', () => {
  fc.assert(
    fc.property(fc.array(bytes), fc.integer({ min: 1, max: 40 }), (payloads, step) => {
      const stream = new PassThrough();
      payloads.forEach((payload, id) => writeFrame(stream, id, Frame.stdout, payload));
      const written = stream.read() ?? Buffer.alloc(0);
      const received = [];
      const read = frameReader((id, _, payload) => (received[id] = payload));
      for (let at = 0; at < written.length; at += step) read(written.subarray(at, at + step));
      expect(received).toEqual(payloads);
    }),
  );
});

test('a frame above the limit is refused by its header alone', () => {
  expect(() => frameReader(() => undefined, 100)(Buffer.of(101, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0))).toThrow(
    'at most 100',
  );
});

test('quoted words reach a shell unchanged', () => {
  const words = fc.sample(fc.string({ unit: fc.constantFrom(...' \'"\\$`;&*~\n#!é-a') }), 200);
  expect(
    execFileSync('sh', ['-c', commandLine(['printf', '%s\\0', ...words])])
      .toString()
      .split('\0')
      .slice(0, -1),
  ).toEqual(words);
});
