import { useState, type ReactNode } from 'react';
import { formatSize } from '../../electron/common/format';
import {
  failuresSurvived,
  LAYOUT_NAMES,
  layoutsFor,
  mostOnOneDisk,
  proposedLayout,
  usableBytes,
} from '../../electron/common/pools/layouts';
import { count } from '../../electron/common/text';
import type { Layout } from '../../electron/contract/actions';
import { Callout } from '../ui/Feedback';
import { Check } from '../ui/Fields';
import { useHostDisks } from './useHostDisks';

function describe(layout: Layout, sizes: number[]): string {
  const survived = failuresSurvived(layout, sizes.length);
  const safety = survived > 0 ? `Survives ${count(survived, 'failure')}` : 'Survives no failure';
  return `≈ ${formatSize(usableBytes(layout, sizes))} usable\n${safety}`;
}

/** The choice of how some devices share the data. With their `paths` it warns of those that share a disk. */
export function useLayout(
  sizes: number[],
  allowed?: Layout[],
  paths: string[] = [],
): [fields: ReactNode, layout: Layout] {
  const [picked, setPicked] = useState<Layout | null>(null);
  const possible = layoutsFor(sizes.length).filter((layout) => allowed?.includes(layout) ?? true);
  const layout =
    [picked, proposedLayout(sizes.length)].find((each): each is Layout => possible.includes(each as Layout)) ??
    possible.at(-1) ??
    'stripe';
  const survived = failuresSurvived(layout, sizes.length);
  const diskOf = useHostDisks(survived > 0 ? paths : []);
  const fields = sizes.length > 1 && possible.length > 1 && (
    <fieldset className="stack">
      <legend>Layout</legend>
      <div className="choices side-by-side">
        {possible.map((each) => (
          <Check
            key={each}
            group="layout"
            label={LAYOUT_NAMES[each]}
            hint={describe(each, sizes)}
            checked={each === layout}
            onChange={() => setPicked(each)}
          />
        ))}
      </div>
      {layout !== 'stripe' && Math.min(...sizes) < 0.99 * Math.max(...sizes) && (
        <Callout tone="neutral">The sizes differ, so only {formatSize(Math.min(...sizes))} of each is used.</Callout>
      )}
      {diskOf && mostOnOneDisk(paths, diskOf) > survived && (
        <Callout tone="warning">
          These devices share a disk. Damage is repaired, but if the disk fails, they are lost together.
        </Callout>
      )}
    </fieldset>
  );
  return [fields, layout];
}
