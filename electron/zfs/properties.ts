// A property's value can hold any text, even what looks like further rows. So after each such property these listings
// ask for one that can't exist, whose row marks where the value ends. ZFS's JSON is no way out: it drops characters
// above U+FFFF, and other machines may lack it.

const END_MARK = `poolbar:end-${[...crypto.getRandomValues(new Uint32Array(2))].map((part) => part.toString(16)).join('')}`;

/** Properties whose values are numbers, ZFS's own words or datasets' names. They fill one line, and need no mark. */
export const ONE_LINE_PROPERTIES = [
  ...['guid', 'type', 'createtxg', 'creation', 'origin', 'readonly', 'canmount'],
  ...['used', 'available', 'referenced', 'written', 'usedbysnapshots', 'usedbyrefreservation', 'compressratio'],
  ...['quota', 'refquota', 'reservation', 'refreservation', 'compression', 'inconsistent', 'receive_resume_token'],
  ...['encryptionroot', 'keystatus', 'keyformat', 'pbkdf2salt'],
];
const isOneLine = new Set([...ONE_LINE_PROPERTIES, 'snapshots_changed', 'casesensitivity', 'normalization']);

export interface PropertyRow {
  /** The dataset, snapshot or pool. */
  dataset: string;
  property: string;
  source: string;
  value: string;
}

/** The words of `zfs get` or `zpool get` whose output `parsePropertyRows` reads. */
export const propertyColumns = (properties: readonly string[]): string[] => [
  ...['-o', 'name,property,source,value'],
  properties
    .flatMap((property, at) =>
      isOneLine.has(property) && at < properties.length - 1 ? property : [property, END_MARK],
    )
    .join(),
];

/** Lists some properties of datasets, and with `recursive` of all that is inside them. */
export const getProperties = (
  names: readonly string[],
  properties: readonly string[],
  recursive: boolean,
): string[] => [
  ...['zfs', 'get', recursive ? '-Hpr' : '-Hp', '-t', 'filesystem,volume'],
  ...propertyColumns(properties),
  ...names,
];

/** The rows between two marks: any that fill one line, and then one that reaches to the end. */
function parseUpToMark(text: string): PropertyRow[] {
  const rows: PropertyRow[] = [];
  for (let rest = text; ;) {
    const [start, dataset = '', property = '', source = ''] = /^\n([^\t]+)\t([^\t]+)\t([^\t]+)\t/.exec(rest) ?? [];
    if (!start) return rows;
    const lineEnd = isOneLine.has(property) ? rest.indexOf('\n', start.length) : -1;
    const end = lineEnd < 0 ? rest.length : lineEnd;
    rows.push({ dataset, property, source, value: rest.slice(start.length, end) });
    rest = rest.slice(end);
  }
}

export function parsePropertyRows(output: string): PropertyRow[] {
  // The last row is always a mark, so it tells which one this listing has.
  const mark = /\t(poolbar:end-[\da-f]+)\t[^\n]*\n$/.exec(output.slice(-400))?.[1];
  if (!mark) return [];
  return `\n${output}`.split(new RegExp(`\\n[^\\t\\n]*\\t${mark}\\t[^\\n]*`)).flatMap(parseUpToMark);
}

/** What the guest's `zfs-properties` prints. No value can hold a zero byte, so it needs no marks. */
export function parseZeroEndedRows(output: string): PropertyRow[] {
  const fields = output.split('\0');
  return Array.from({ length: Math.floor((fields.length - 1) / 4) }, (_, row) => {
    const [dataset = '', property = '', source = '', value = ''] = fields.slice(4 * row, 4 * row + 4);
    return { dataset, property, source, value };
  });
}

/** Null for ZFS's "no value". */
export const optional = (text = '-'): string | null => (text === '-' || text === '' ? null : text);

export const amount = (text = ''): number => Number.parseFloat(text) || 0;
