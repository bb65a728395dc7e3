import { describeError, messageOf } from '../common/errors';
import { flagVariable } from '../platform/variables';

/** What to print for an error. With POOLBAR_DEBUG=1 its detail follows, and so does that of its cause. */
export function complaintOf(error: unknown): string {
  if (!flagVariable('POOLBAR_DEBUG')) return messageOf(error);
  const cause = error instanceof Error ? error.cause : undefined;
  return cause ? `${describeError(error)}\n${complaintOf(cause)}` : describeError(error);
}
