import { lossLine } from '../../../common/backups/losses';
import { PoolbarError } from '../../../common/errors';
import { formatSize } from '../../../common/format';
import { count, groupBy } from '../../../common/text';
import type { Step } from './model';
import type { Loss, Plan } from './plan';

export const lineOf = ({ text, identity }: Loss): string => lossLine(text, identity);

function describeLosses(dataset: string, losses: readonly Loss[]): string {
  const amount = (wanted: Loss['kind']): number => losses.filter(({ kind }) => kind === wanted).length;
  const again = 'A backup would move it aside, and copy everything again.';
  if (amount('other-data') > 0) return `${dataset} holds other data, which a backup would first move aside.`;
  if (amount('not-raw') > 0)
    return `${dataset} was sent decrypted by another tool, and Poolbar only sends encrypted data as it is. ${again}`;
  if (amount('foreign-key') > 0)
    return `${dataset} no longer has its source’s key, so no passphrase would open it after a backup. ${again}`;
  if (amount('blocking') > 0) {
    const cause = `${dataset} has ${count(amount('blocking'), 'snapshot')} of its own, and ZFS can’t receive encrypted data after one.`;
    return `${cause} A backup would destroy that, which loses no file. Leave the dataset out of the target’s snapshot schedule.`;
  }
  const own = amount('snapshot') > 0 ? count(amount('snapshot'), 'snapshot') : 'changes';
  return `${dataset} has ${own} of its own, which a backup would destroy.`;
}

/** The question that lists every loss. Its detail has a line for each, which is what a yes sends back. */
export function questionAbout(losses: readonly Loss[], otherFailures: readonly string[]): PoolbarError {
  const sentences = [...groupBy(losses, ({ dataset }) => dataset)].map(([dataset, own]) =>
    describeLosses(dataset, own),
  );
  const message = [...sentences, 'Nothing was changed there.', ...otherFailures].join(' ');
  return new PoolbarError('diverged', message, losses.map(lineOf).join('\n'));
}

export function describeStep(step: Step): string {
  switch (step.kind) {
    case 'rename':
      return `Rename ${step.from} to ${step.to}`;
    case 'discard-unfinished':
      return `Discard the unfinished copy in ${step.dataset}`;
    case 'roll-back':
      return `Roll ${step.dataset} back to @${step.label}`;
    case 'rename-snapshot':
      return `Rename ${step.dataset}@${step.from} to @${step.to}`;
    case 'promote':
      return `Promote ${step.dataset}`;
    case 'send': {
      const how = step.origin ? `as a clone of ${step.origin}` : step.base ? 'as changes' : 'in full';
      return `Send ${step.source.name}@${step.point.label} to ${step.dataset}, ${how} (about ${formatSize(step.point.written)})`;
    }
    case 'stand-in':
      return `Make an empty ${step.dataset}`;
    case 'remove-stand-in':
      return `Remove the empty ${step.dataset}`;
  }
}

export function describePlan({ datasets, leftovers }: Plan, thinned: readonly string[]): string {
  const steps = [...datasets.flatMap((each) => each.steps), ...leftovers].map(describeStep);
  const losses = datasets.flatMap((each) => each.losses).map(({ text }) => `Only with your consent: ${text}`);
  return (
    [...steps, ...thinned.map((name) => `Remove ${name}, which no rule keeps`), ...losses].join('\n') ||
    'There is nothing to do.'
  );
}
