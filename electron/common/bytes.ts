// File names and arguments are bytes, and need not be UTF-8. A byte that isn't travels as the lone
// surrogate U+DC00 + byte, which survives JSON and turns back into the same byte.

const ESCAPED_BYTE = /([\udc80-\udcff])/u;

export function toBytes(text: string): Buffer {
  const parts = text.split(ESCAPED_BYTE);
  return Buffer.concat(parts.map((part, at) => (at % 2 ? Buffer.of(part.charCodeAt(0) - 0xdc00) : Buffer.from(part))));
}

export function fromBytes(bytes: Buffer): string {
  const plain = bytes.toString();
  if (!plain.includes('\ufffd')) return plain;
  let text = '';
  for (let at = 0; at < bytes.length;) {
    const lead = bytes.readUInt8(at);
    const sequence = bytes.subarray(at, at + (lead < 0xc0 ? 1 : lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4));
    const valid = Buffer.from(sequence.toString()).equals(sequence);
    text += valid ? sequence.toString() : String.fromCharCode(0xdc00 + lead);
    at += valid ? sequence.length : 1;
  }
  return text;
}

export const isUtf8 = (text: string): boolean => !ESCAPED_BYTE.test(text);

/** Undoes the escapes of the kernel's mount table (three octal digits) and of `zfs diff` (four). */
export function unescapeOctal(text: string, digits: 3 | 4): string {
  if (!text.includes('\\')) return text;
  const parts = text.split(new RegExp(`\\\\([0-7]{${digits}})`));
  return fromBytes(Buffer.concat(parts.map((part, at) => (at % 2 ? Buffer.of(parseInt(part, 8)) : toBytes(part)))));
}

/** Text as an editor saved it: UTF-8, or whatever a byte-order mark says. With `fatal`, any other encoding throws. */
export function decodeText(bytes: Buffer, { fatal = false } = {}): string {
  const mark = bytes.subarray(0, 2).toString('hex');
  return new TextDecoder({ fffe: 'utf-16le', feff: 'utf-16be' }[mark] ?? 'utf-8', { fatal }).decode(bytes);
}
