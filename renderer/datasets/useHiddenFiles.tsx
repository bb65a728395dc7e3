import type { ReactNode } from 'react';
import { count, lastSegment } from '../../electron/common/text';
import { useQuery } from '../service';
import { Callout } from '../ui/Feedback';

export interface HiddenFiles {
  /** False until the answer is there, so that a sheet can't be confirmed ahead of its warning. */
  isChecked: boolean;
  items: number;
  warning: ReactNode;
}

/** What a dataset would hide in the folder of its name, or in `folder`. Null asks nothing. */
export function useHiddenFiles(place: { dataset: string; folder?: string } | null): HiddenFiles {
  const { data, failure } = useQuery('dataset.wouldHide', place);
  const items = data ?? 0;
  const folder = lastSegment(place?.folder ?? place?.dataset ?? '');
  const [them, they] = items === 1 ? ['it', 'It shows'] : ['them', 'They show'];
  const text = failure
    ? `Poolbar could not check whether the folder ${folder} has files, which the dataset would hide.`
    : items > 0 &&
      `The folder ${folder} has ${count(items, 'item')}, and the dataset will hide ${them}. ${they} again only while it is unmounted.`;
  return {
    isChecked: place === null || data !== undefined || failure !== undefined,
    items,
    warning: text && <Callout tone="warning">{text}</Callout>,
  };
}
