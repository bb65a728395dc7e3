// The XDR name-value lists of vdev labels. Only the types that we read are decoded.

export interface Nvlist {
  [name: string]: string | Nvlist | Nvlist[] | undefined;
}

const XDR = 1;
const [UINT64, STRING, NVLIST, NVLIST_ARRAY] = [8, 9, 19, 20];
const MAX_DEPTH = 20;

/** Numbers come as decimal text, since GUIDs need all 64 bits. Returns null for anything malformed. */
export function parseNvlist(data: Buffer): Nvlist | null {
  let at = 4;
  const word = (): number => data.readUInt32BE((at += 4) - 4);
  const text = (): string => {
    const length = word();
    const start = at;
    at += Math.ceil(length / 4) * 4;
    return data.toString('utf8', start, start + length);
  };
  const list = (depth: number): Nvlist => {
    if (depth > MAX_DEPTH) throw new RangeError('Nested too deeply');
    const pairs: Nvlist = Object.create(null);
    at += 8;
    for (;;) {
      const start = at;
      const encodedSize = word();
      word();
      if (encodedSize === 0) return pairs;
      const name = text();
      const type = word();
      const elements = word();
      if (type === UINT64) pairs[name] = data.readBigUInt64BE(at).toString();
      if (type === STRING) pairs[name] = text();
      if (type === NVLIST) pairs[name] = list(depth + 1);
      else if (type === NVLIST_ARRAY) {
        const lists: Nvlist[] = [];
        while (lists.length < elements) lists.push(list(depth + 1));
        pairs[name] = lists;
      } else at = Math.max(at, start + encodedSize);
    }
  };
  try {
    return data[0] === XDR ? list(0) : null;
  } catch {
    return null;
  }
}

export const textIn = (list: Nvlist, name: string): string | null =>
  typeof list[name] === 'string' ? list[name] : null;

/** The list itself and every list nested in it. */
export function allLists(list: Nvlist): Nvlist[] {
  const nested = Object.values(list).flatMap((value) => (typeof value === 'object' ? [value].flat() : []));
  return [list, ...nested.flatMap(allLists)];
}
