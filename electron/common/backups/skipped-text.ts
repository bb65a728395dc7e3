import { SKIP_REASONS, type FolderFindings, type SkipReason } from '../../contract/reports';
import { count } from '../text';

// Puts into words what a folder's backup did not copy.

const NAMED = 5;

const WORDS: Record<SkipReason, (amount: number) => string> = {
  unreadable: (amount) => `${count(amount, 'item')} could not be read, so any earlier copy stays`,
  unstorable: (amount) => `${count(amount, 'item')} can’t be stored in this pool`,
  changing: (amount) => `${count(amount, 'file')} changed while being read, and will be read again`,
  'in-cloud': (amount) => `${count(amount, 'item is', 'items are')} only in the cloud, so any earlier copy stays`,
  excluded: (amount) => `${count(amount, 'item')} left out by a pattern`,
  cache: (amount) => `${count(amount, 'cache')} left out`,
  own: (amount) => `${count(amount, 'item')} of Poolbar’s own left out`,
  mount: (amount) => `${count(amount, 'other disk or mount', 'other disks or mounts')} left out`,
  special: (amount) => `${count(amount, 'socket or device', 'sockets or devices')} left out`,
  'outside-link': (amount) => `${count(amount, 'link')} to a folder outside, kept without that folder’s files`,
};

/** The reasons that make a run partial. */
export const FAILING_REASONS: readonly SkipReason[] = ['unreadable', 'unstorable'];

/** A sentence for each reason that occurs, with its first few paths. */
export function describeSkipped(
  { skipped, skippedCounts }: Pick<FolderFindings, 'skipped' | 'skippedCounts'>,
  reasons: readonly SkipReason[] = SKIP_REASONS,
): string[] {
  return reasons.flatMap((reason) => {
    const amount = skippedCounts[reason] ?? 0;
    const named = skipped.filter((each) => each.reason === reason).slice(0, NAMED);
    const names = named.map(({ path, error }) => (error ? `${path} (${error})` : path));
    const rest = amount > names.length ? [`and ${(amount - names.length).toLocaleString('en')} more`] : [];
    return amount === 0 ? [] : `${WORDS[reason](amount)}${names.length ? `: ${[...names, ...rest].join(', ')}` : ''}.`;
  });
}
