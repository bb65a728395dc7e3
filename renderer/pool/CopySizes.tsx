import type { ReactNode } from 'react';
import { formatSize } from '../../electron/common/format';
import type { FileInfo } from '../../electron/contract/findings';
import { useQuery, type Query } from '../service';
import { Callout, Spinner } from '../ui/Feedback';

export type CopySize = Query<{ needed: number; available: number | null }>;

/** Measures what is to be copied, and what `pool` has free. */
export const useCopySize = (files: FileInfo[], pool?: string): CopySize =>
  useQuery('files.measure', files.length > 0 ? { paths: files.map(({ path }) => path), pool } : null);

interface Props {
  size: CopySize;
  fits: boolean;
  /** Ends the sentence that gives the copy's size. */
  room: string | null;
  advice: string;
}

/** The size of a copy beside the room for it. */
export function CopySizes({ size: { data, failure }, fits, room, advice }: Props): ReactNode {
  if (failure) return <Callout tone="warning">The size of the copy is not known. {failure.message}</Callout>;
  if (!data) return <Spinner label="Measuring what is to be copied…" />;
  const sizes = `The copy needs ${formatSize(data.needed)}${room ? `, and ${room}` : ''}.`;
  return fits ? (
    <p className="muted">{sizes}</p>
  ) : (
    <Callout tone="bad">
      {sizes} {advice}
    </Callout>
  );
}
