import { PoolbarError } from '../../common/errors';
import { formatSize } from '../../common/format';
import { count, groupBy } from '../../common/text';
import type { Loss, Plan } from './plan';
import type { Step } from './target-model';

/** The question that lists every loss. Its detail has a line for each, which is what a yes sends back. */
export function questionAbout(losses: readonly Loss[], otherFailures: readonly string[]): PoolbarError {
  const sentences = [...groupBy(losses, ({ dataset }) => dataset)].map(([dataset, own]) => {
    if (own.some(({ kind }) => kind === 'other-data'))
      return `${dataset} holds other data, which a backup would first move aside.`;
    const snapshots = own.filter(({ kind }) => kind === 'snapshot').length;
    return `${dataset} has ${snapshots > 0 ? count(snapshots, 'snapshot') : 'changes'} of its own, which a backup would destroy.`;
  });
  const message = [...sentences, 'Nothing was changed there.', ...otherFailures].join(' ');
  return new PoolbarError('diverged', message, losses.map(({ text }) => text).join('\n'));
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
