import { describeSkipped, FAILING_REASONS } from '../../../electron/common/backups/skipped-text';
import { formatDuration, formatSize } from '../../../electron/common/format';
import { tellsOfAbsence } from '../../../electron/common/pools/absence';
import type { Health } from '../../../electron/common/pools/health';
import { count } from '../../../electron/common/text';
import type { JobRun } from '../../../electron/contract/backups';

export interface RunText {
  tone: Health['tone'];
  title: string;
  detail: string;
}

/** Puts a past run into words. Runs that did the same get the same words, so that they can share a row. */
export function describeRun({ outcome, error, report, startedAt, endedAt }: JobRun, drive: string): RunText {
  if (outcome === 'cancelled') return { tone: 'neutral', title: 'Cancelled', detail: '' };
  if (error && tellsOfAbsence(error)) return { tone: 'warning', title: `${drive} was not plugged in`, detail: '' };
  if (outcome === 'failed') return { tone: 'bad', title: 'Failed', detail: error ?? '' };
  const { datasets = [], removedEarly = [], folder } = report ?? {};
  const early =
    removedEarly.length > 0 ? [`${drive} was full, so ${count(removedEarly.length, 'old backup')} went early.`] : [];
  if (outcome === 'partial') {
    const gaps = folder ? describeSkipped(folder, FAILING_REASONS) : [];
    return { tone: 'warning', title: 'Backed up, but not everything', detail: [...gaps, ...early].join(' ') };
  }
  if (report && datasets.every(({ state }) => state === 'unchanged'))
    return { tone: 'good', title: 'Nothing had changed', detail: early.join(' ') };
  const bytes = datasets.reduce((sum, row) => sum + row.bytes, 0);
  const effort = `${bytes > 0 ? `About ${formatSize(bytes)} in` : 'It took'} ${formatDuration((endedAt - startedAt) / 1000)}.`;
  return { tone: 'good', title: 'Backed up', detail: [effort, ...early].join(' ') };
}
