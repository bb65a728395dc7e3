// A property's value can hold any text, even what looks like further rows. So after each property these listings ask
// for one that can't exist, whose row marks where the value ends. ZFS's JSON is no way out: it drops characters above
// U+FFFF, and other machines may lack it.

const END_MARK = `poolbar:end-${[...crypto.getRandomValues(new Uint32Array(2))].map((part) => part.toString(16)).join('')}`;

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
  properties.flatMap((property) => [property, END_MARK]).join(),
];

/** Of a dataset and all that is inside it. */
export const getProperties = (root: string, properties: readonly string[]): string[] => [
  ...['zfs', 'get', '-Hpr', '-t', 'filesystem,volume'],
  ...propertyColumns(properties),
  root,
];

export function parsePropertyRows(output: string): PropertyRow[] {
  // The last row is always a mark, so it tells which one this listing has.
  const mark = /\t(poolbar:end-[\da-f]+)\t[^\n]*\n$/.exec(output.slice(-400))?.[1];
  if (!mark) return [];
  return `\n${output}`.split(new RegExp(`\\n[^\\t\\n]*\\t${mark}\\t[^\\n]*`)).flatMap((row) => {
    const [, dataset, property = '', source = '', value = ''] =
      /^\n([^\t]+)\t([^\t]+)\t([^\t]+)\t(.*)$/s.exec(row) ?? [];
    return dataset ? { dataset, property, source, value } : [];
  });
}
