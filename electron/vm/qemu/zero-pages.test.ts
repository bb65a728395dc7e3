import fc from 'fast-check';
import { expect, test } from 'vitest';
import { withoutZeroPages } from './zero-pages';

const word = (number) => Buffer.from(number.toString(16).padStart(16, '0'), 'hex');
const name = (text) => Buffer.from([text.length, ...Buffer.from(text)]);
const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');

/** How QEMU 7.2 begins a state, up to its list of blocks. */
const START = Buffer.concat([
  hex('5145564d 00000003 07 0000000a'),
  Buffer.from('pc-q35-7.2'),
  hex('01 00000002 03 72616d 00000000 00000004'),
]);
const END_OF_SECTION = hex('0000000000000010 7e 00000002');
const BLOCKS = ['private', 'shared', 'pc.bios'];
const LAST_SECTIONS = Buffer.concat([hex('03 00000002'), END_OF_SECTION, Buffer.from('\x04 the devices')]);

/** A state of these pages, each filled with one byte. */
function stateOf(pages) {
  const records = pages.flatMap(({ block, page, fill }, at) => {
    const isSameBlock = pages[at - 1]?.block === block;
    return [
      word(page * 4096 + (fill ? 0x08 : 0x02) + (isSameBlock ? 0x20 : 0)),
      isSameBlock ? hex('') : name(block),
      Buffer.alloc(fill ? 4096 : 1, fill),
    ];
  });
  const blocks = [word(3 * 0x8000 + 0x04), ...BLOCKS.flatMap((block) => [name(block), word(0x8000)])];
  return Buffer.concat([
    START,
    ...blocks,
    END_OF_SECTION,
    hex('02 00000002'),
    ...records,
    END_OF_SECTION,
    LAST_SECTIONS,
  ]);
}

const page = fc.record({ block: fc.constantFrom(...BLOCKS), page: fc.nat(3), fill: fc.constantFrom(0, 0, 2, 0x22) });

test('only the zeros go that a new guest’s memory holds anyway', () => {
  fc.assert(
    fc.property(fc.array(page, { maxLength: 30, size: 'max' }), (pages) => {
      const isNeeded = ({ block, page, fill }, at) =>
        fill !== 0 ||
        block === 'pc.bios' ||
        pages[at - 1]?.block !== block ||
        pages.slice(0, at).some((earlier) => earlier.block === block && earlier.page === page && earlier.fill);
      expect(Buffer.concat(withoutZeroPages(stateOf(pages))).equals(stateOf(pages.filter(isNeeded)))).toBe(true);
    }),
  );
});

test('a state that is cut off, or has a record of another kind, is not touched', () => {
  const state = stateOf([0, 1, 2].map((page) => ({ block: 'private', page, fill: 0 })));
  for (let length = 0; length < state.length - LAST_SECTIONS.length; length++)
    expect(withoutZeroPages(state.subarray(0, length))).toBeNull();
  state.write('40', state.indexOf(word(0x1022)) + 7, 'hex');
  expect(withoutZeroPages(state)).toBeNull();
});
