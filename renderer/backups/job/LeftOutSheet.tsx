import type { ReactNode } from 'react';
import { describeSkipped, FAILING_REASONS } from '../../../electron/common/backups/skipped-text';
import { SKIP_REASONS, type FolderFindings } from '../../../electron/contract/reports';
import { ItemList } from '../../ui/DestroySheet';
import { Sheet } from '../../ui/Sheet';

/** What a folder's last backup did not copy, by reason. */
export function LeftOutSheet({ findings: { skipped, skippedCounts } }: { findings: FolderFindings }): ReactNode {
  return (
    <Sheet title="What the last backup left out">
      {SKIP_REASONS.flatMap((reason) =>
        describeSkipped({ skipped: [], skippedCounts }, [reason]).map((sentence) => (
          <div className="stack tight" key={reason}>
            <strong className={FAILING_REASONS.includes(reason) ? 'tone-warning' : undefined}>{sentence}</strong>
            <ItemList
              label={sentence}
              total={skippedCounts[reason]}
              items={skipped
                .filter((each) => each.reason === reason)
                .map(({ path, error }) => (error ? `${path} (${error})` : path))}
            />
          </div>
        )),
      )}
    </Sheet>
  );
}
