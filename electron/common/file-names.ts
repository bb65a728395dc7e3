import { toBytes } from './bytes';

const MAX_NAME_BYTES = 255;

/** Puts an ending before a file name's extension, and shortens the rest as far as a name's 255 bytes require. */
export function withEnding(name: string, ending: string): string {
  const extension = /(?<=.)\.\w{1,32}$/su.exec(name)?.[0] ?? '';
  const letters = [...name.slice(0, name.length - extension.length)];
  while (toBytes(letters.join('') + ending + extension).length > MAX_NAME_BYTES) letters.pop();
  return letters.join('') + ending + extension;
}
