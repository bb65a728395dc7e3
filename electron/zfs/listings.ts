import { lines } from '../common/text';
import type { FoundPool, HistoryEntry, Losses } from '../contract/findings';
import { optional } from './properties';

// Output that ZFS only offers as text.

function howItOpens(explanation: string): FoundPool['opens'] {
  if (/can only be accessed in read-only mode/.test(explanation)) return 'read-only';
  if (!/can be imported/.test(explanation)) return 'never';
  return /'-f' flag|accessed by another system/.test(explanation) ? 'with-force' : 'normally';
}

/** What `zpool import` lists. */
export function parseImportListing(output: string): Omit<FoundPool, 'places'>[] {
  return output
    .split(/^(?= *pool: )/m)
    .filter((block) => /^ *pool: /.test(block))
    .map((block) => {
      const field = (name: string): string =>
        new RegExp(`^ *${name}: (.*(?:\\n\\t.*)*)`, 'm').exec(block)?.[1]?.replace(/\n\t\s*/g, ' ') ?? '';
      const explanation = `${field('status')} ${field('action')}`.trim();
      return {
        name: field('pool'),
        guid: field('id'),
        health: field('state'),
        explanation,
        opens: howItOpens(explanation),
      };
    });
}

/** Newest first. */
export const parseHistory = (output: string): HistoryEntry[] =>
  [...output.matchAll(/^(\d{4}-\d\d-\d\d)\.(\d\d:\d\d:\d\d) (.*)$/gm)]
    .map(([, day, time, command = '']) => ({ time: `${day}T${time}`, command }))
    .reverse();

/** The end of `zpool status -v`. */
export const parseDamagedFiles = (output: string): string[] =>
  lines(output.split(/^errors: Permanent errors .*$/m)[1] ?? '').map((line) => line.replace(/^ {8}/, ''));

/** What `zfs destroy -nvp` would do. It only counts the space of snapshots. */
export function parseDestroyPreview(output: string): Losses {
  const rows = parseRows(output, 2);
  const reclaimed = rows.find(([verb]) => verb === 'reclaim')?.[1];
  return {
    items: rows.flatMap(([verb, name]) => (verb === 'destroy' && name ? name : [])),
    bytes: reclaimed === undefined ? null : Number(reclaimed),
  };
}

/** Rows of `columns` fields. The last field is free text, and may hold tabs and line breaks. */
export function parseRows(output: string, columns: number): string[][] {
  const rows: string[][] = [];
  for (const line of output.replace(/\n$/, '').split('\n')) {
    const fields = line.split('\t');
    const previous = rows.at(-1);
    if (fields.length >= columns) rows.push([...fields.slice(0, columns - 1), fields.slice(columns - 1).join('\t')]);
    else if (previous) previous[columns - 1] += `\n${line}`;
  }
  return rows;
}

export const LIST_IMPORT_OPTIONS = ['zpool', 'list', '-H', '-o', 'guid,readonly,altroot'];

export const parseImportOptions = (output: string): Map<string, { readOnly: boolean; altroot: string | null }> =>
  new Map(
    lines(output).map((line) => {
      const [guid = '', readOnly, ...altroot] = line.split('\t');
      return [guid, { readOnly: readOnly === 'on', altroot: optional(altroot.join('\t')) }];
    }),
  );
