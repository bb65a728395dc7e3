import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parseSmart } from './smart';

const captured = (name) => readFileSync(`${import.meta.dirname}/captured/smart-${name}.json`, 'utf8');

test.each([
  ['ata', { failure: null, celsius: 31, badSectors: 0, wear: null }],
  ['scsi', { failure: null, celsius: null, badSectors: null, wear: null }],
  ['nvme', { failure: null, celsius: 50, badSectors: 0, wear: 0 }],
  ['nvme-failing', { failure: 'reports that it is failing', celsius: 50, badSectors: 0, wear: 0 }],
  ['absent', null],
])('the output for %s is read', (name, reading) => {
  expect(parseSmart(captured(name))).toEqual(reading);
});

test('a disk that passes its own test still fails with unreadable sectors, or when it is worn out', () => {
  const ata = JSON.parse(captured('ata'));
  ata.ata_smart_attributes.table.push({ id: 197, name: 'Current_Pending_Sector', raw: { string: '8 (0 1)' } });
  expect(parseSmart(JSON.stringify(ata))).toMatchObject({ failure: 'has 8 sectors that it can’t read', badSectors: 8 });
  const worn = captured('nvme').replace('"percentage_used": 0', '"percentage_used": 104');
  expect(parseSmart(worn)).toMatchObject({ failure: 'has used up its rated life', wear: 104 });
});
