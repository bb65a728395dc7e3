import { buffer } from 'node:stream/consumers';
import { decodeText, toBytes } from '../../common/bytes';
import type { Preview } from '../../contract/files';
import type { Location } from '../../contract/moments';
import { explained } from '../../host/files/errors';
import { HostFolder, mayBeInCloud, readHostFile } from './protected/host-states';
import { entryAt, inFolder, splitPath, type BrowsingNeeds } from './read-files';
import type { Timelines } from './timeline';

const MAX_TEXT_BYTES = 128 << 10;
const MAX_IMAGE_BYTES = 12 << 20;
const MAX_PDF_BYTES = 24 << 20;

/** Known by their first bytes. SVG is left out: it is a document that can hold scripts, and shows as text. */
const IMAGE_TYPES: [signature: RegExp, type: string][] = [
  [/^\x89PNG/, 'png'],
  [/^\xff\xd8\xff/, 'jpeg'],
  [/^GIF8[79]a/, 'gif'],
  [/^RIFF....WEBP/s, 'webp'],
  [/^....ftypavif/s, 'avif'],
];

/** `read` gives the start of the file. */
export async function previewOf(size: number, read: (bytes: number) => Promise<Buffer>): Promise<Preview> {
  const start = await read(MAX_TEXT_BYTES);
  const imageType = IMAGE_TYPES.find(([signature]) => signature.test(start.toString('latin1', 0, 16)))?.[1];
  if (imageType && size <= MAX_IMAGE_BYTES) {
    const whole = size > start.length ? await read(MAX_IMAGE_BYTES) : start;
    return { kind: 'image', url: `data:image/${imageType};base64,${whole.toString('base64')}` };
  }
  const isPdf = start.toString('latin1', 0, 5) === '%PDF-';
  if (isPdf && size <= MAX_PDF_BYTES) {
    const whole = size > start.length ? await read(MAX_PDF_BYTES) : start;
    return { kind: 'pdf', base64: whole.toString('base64') };
  }
  const text = decodeText(start);
  return imageType || isPdf || text.includes('\0')
    ? { kind: 'none' }
    : { kind: 'text', text, truncated: size > start.length };
}

async function previewInGuest(needs: BrowsingNeeds, { source, path }: Location): Promise<Preview> {
  const [folder, name] = splitPath(path);
  const run = (...command: string[]): Promise<string> =>
    needs.readers.track(needs.guest.run(inFolder(needs.mounts, source, folder, command)));
  const read = async (bytes: number): Promise<Buffer> =>
    toBytes(await run('dd', `if=./${name}`, 'iflag=nofollow,count_bytes', 'bs=128k', `count=${bytes}`, 'status=none'));
  const entry = await entryAt(needs, source, path);
  if (entry?.type === 'link') return { kind: 'link', target: await run('readlink', '-n', `./${name}`) };
  return entry?.type === 'file' ? previewOf(entry.size, read) : { kind: 'none' };
}

async function previewOnHost(top: string, inner: string): Promise<Preview> {
  const state = await new HostFolder(top).stateAt(inner);
  if (state?.type === 'link') return { kind: 'link', target: state.target };
  if (state?.type !== 'file' || mayBeInCloud(state)) return { kind: 'none' };
  const read = async (bytes: number): Promise<Buffer> => buffer(await readHostFile(state.path, bytes));
  return previewOf(state.size, (bytes) => explained(state.path, read(bytes)));
}

/** Reads only the start of a large file, and never what a symlink leads to. A folder's copy stands for that folder. */
export async function previewFile(
  needs: BrowsingNeeds & { timelines: Timelines },
  location: Location,
): Promise<Preview> {
  const top = location.source.includes('@') ? null : await needs.timelines.protectedFolder(location.source);
  return top ? previewOnHost(top, location.path) : previewInGuest(needs, location);
}
