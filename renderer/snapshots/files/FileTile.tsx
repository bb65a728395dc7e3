import type { ReactNode } from 'react';
import { FileIcon } from './FileLine';
import type { FileRow } from './rows';

export const TILE = { width: 128, height: 136 };
/** Twice what a tile shows, for a sharp screen. */
const PIXELS = 240;

/** A file in the grid, where pictures can be told apart. */
export function FileTile({ row }: { row: FileRow }): ReactNode {
  const { name, mark, isAbsent } = row;
  return (
    <div className="file-tile" title={name}>
      <FileIcon row={row} pixels={PIXELS} />
      <span className={isAbsent ? 'clip muted' : 'clip'}>{name}</span>
      {mark && <span className={`badge ${mark}`}>{mark}</span>}
    </div>
  );
}
