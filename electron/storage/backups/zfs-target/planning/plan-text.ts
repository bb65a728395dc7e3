import { formatSize } from '../../../../common/format';
import type { BackupStep } from './model';
import type { Plan } from './plan';

export function describeStep(step: BackupStep): string {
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
      return `Send ${step.source.name}@${step.version.label} to ${step.dataset}, ${how} (about ${formatSize(step.version.written ?? 0)})`;
    }
    case 'stand-in':
      return `Make an empty ${step.dataset}`;
    case 'remove-stand-in':
      return `Remove the empty ${step.dataset}`;
  }
}

export function describePlan({ datasets, leftovers }: Plan, pruned: readonly string[]): string[] {
  const steps = [...datasets.flatMap((each) => each.steps), ...leftovers].map(describeStep);
  const losses = datasets.flatMap((each) => each.losses).map(({ text }) => `Only with your consent: ${text}`);
  return [...steps, ...pruned.map((name) => `Remove ${name}, which no rule keeps`), ...losses];
}
