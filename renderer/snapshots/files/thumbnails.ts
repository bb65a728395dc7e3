import { useEffect, useState } from 'react';
import { oneAtATime } from '../../../electron/common/async';
import type { Location } from '../../../electron/contract/moments';
import { call } from '../../service';
import type { FileRow } from './rows';

const MAX_KEPT = 2000;

const kept = new Map<string, string | null>();
const inTurn = oneAtATime();

export const isPicture = ({ name, type }: FileRow): boolean =>
  type === 'file' && /\.(png|jpe?g|gif|webp|avif)$/i.test(name);

async function thumbnailOf(location: Location, pixels: number): Promise<string | null> {
  const preview = await call('file.preview', location);
  if (preview.kind !== 'image') return null;
  const picture = new Image();
  picture.src = preview.url;
  await picture.decode();
  const canvas = Object.assign(document.createElement('canvas'), { width: pixels, height: pixels });
  const side = Math.min(picture.width, picture.height);
  const [left, top] = [(picture.width - side) / 2, (picture.height - side) / 2];
  const context = canvas.getContext('2d');
  if (context) context.imageSmoothingQuality = 'high';
  context?.drawImage(picture, left, top, side, side, 0, 0, pixels, pixels);
  return canvas.toDataURL('image/webp');
}

/** Pictures are read one at a time, and only while their row is in view. One that stayed the same is read once. */
export function useThumbnail(row: FileRow, pixels: number): string | null {
  // A backup outside the pools would have to download each picture.
  const key =
    isPicture(row) && row.size !== undefined && !row.location?.in
      ? `${row.path} ${row.size} ${row.modified} ${pixels}`
      : '';
  const { source, path } = row.location ?? {};
  const [, setMade] = useState('');
  useEffect(() => {
    let isInView = true;
    const make = async (): Promise<void> => {
      if (!isInView || !source || path === undefined) return;
      if (kept.size >= MAX_KEPT) kept.clear();
      // A picture that can't be read keeps its icon, and its preview says why.
      if (!kept.has(key)) kept.set(key, await thumbnailOf({ source, path }, pixels).catch(() => null));
      setMade(key);
    };
    if (key && !kept.has(key)) void inTurn(make);
    return () => void (isInView = false);
  }, [key, source, path, pixels]);
  return kept.get(key) ?? null;
}
