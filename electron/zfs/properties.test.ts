import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parsePropertyRows, parseZeroEndedRows, propertyColumns } from './properties';

test('any value of a property comes through, even one that looks like a listing', () => {
  const [, mark] = propertyColumns(['my:note']).at(-1).split(',');
  const pieces = ['a', '-', ' ', '\t', '\n', '😀', '\ntank/a b\treadonly\tlocal\ton', '\ntank\tpoolbar:end-1\t-\t-\n'];
  fc.assert(
    fc.property(fc.array(fc.string({ unit: fc.constantFrom(...pieces) })), (values) => {
      const output = values.map((each) => `tank/a b\tmy:note\tlocal\t${each}\ntank/a b\t${mark}\t-\t-\n`).join('');
      const rows = values.map((value) => ({ dataset: 'tank/a b', property: 'my:note', source: 'local', value }));
      expect(parsePropertyRows(output)).toEqual(rows);
    }),
  );
});

test('any value comes through the guest’s own listing, and a row that was cut off does not', () => {
  fc.assert(
    fc.property(fc.array(fc.string({ unit: fc.constantFrom('a', '-', '\t', '\n', '😀') })), (values) => {
      const output = values.map((each) => `tank/a b\0my:note\0local\0${each}\0`).join('');
      const rows = values.map((value) => ({ dataset: 'tank/a b', property: 'my:note', source: 'local', value }));
      expect(parseZeroEndedRows(output)).toEqual(rows);
      expect(parseZeroEndedRows(output.slice(0, -1))).toEqual(rows.slice(0, -1));
    }),
  );
});
