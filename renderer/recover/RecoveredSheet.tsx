import type { ReactNode } from 'react';
import { isFolderSource } from '../../electron/common/backups/folders';
import { titleOf } from '../../electron/common/backups/holdings';
import { listOf } from '../../electron/common/text';
import { ask } from '../store';
import { Button } from '../ui/Button';
import { Callout } from '../ui/Feedback';
import { Sheet } from '../ui/Sheet';
import { useGoingOn, type Pair } from './useGoingOn';

export interface Outcome extends Pair {
  original: string;
  notes: string[];
  /** Why it did not come back, or not whole. */
  problem: string | null;
  /** Whether its backup can go on from its new place. */
  goesOn: boolean;
}

const nameOf = ({ original, place }: Outcome): string => titleOf(original || place);

function Result({ outcome }: { outcome: Outcome }): ReactNode {
  const { place, notes, problem } = outcome;
  if (problem)
    return (
      <Callout tone="bad">
        <strong>{nameOf(outcome)}:</strong> {problem}
      </Callout>
    );
  const open = isFolderSource(place) && (
    <Button label={`Open ${titleOf(place)}`} onPress={() => ask('desktop.openFolder', { path: place })}>
      Open
    </Button>
  );
  return (
    <Callout tone="good" actions={open}>
      {[`${nameOf(outcome)} is in ${place}.`, ...notes].join('\n')}
    </Callout>
  );
}

interface Props {
  outcomes: Outcome[];
  /** They came back as they were at their last backup. */
  isNewest: boolean;
  passphrase?: string;
}

/** Says what came back, and offers to let the old backups go on. */
export function RecoveredSheet({ outcomes, isNewest, passphrase }: Props): ReactNode {
  const pairs = outcomes.filter(({ goesOn }) => goesOn);
  const { fields, drive, whyIncomplete, start } = useGoingOn(pairs[0]?.copy ?? '', passphrase);
  const isWhole = outcomes.every(({ problem }) => !problem);
  const names = outcomes.map(nameOf);
  const title = names.length === 1 ? `${names[0]} is back` : 'Your files are back';
  return (
    <Sheet
      title={isWhole ? title : 'Not everything came back'}
      confirm={pairs.length > 0 ? 'Go on backing up' : undefined}
      dismiss={pairs.length > 0 ? 'Not now' : undefined}
      submit={whyIncomplete ? null : () => start(pairs, isNewest)}
      whyDisabled={whyIncomplete}
    >
      {outcomes.map((outcome) => (
        <Result key={outcome.place} outcome={outcome} />
      ))}
      {pairs.length > 0 && (
        <>
          <p>
            Go on backing up {listOf(pairs.map(nameOf))} to {drive}? The earlier versions stay, and only what changes is
            added.
          </p>
          {fields}
        </>
      )}
    </Sheet>
  );
}
