import { useState, type ReactNode } from 'react';
import { timeStamp } from '../../electron/common/format';
import { nameProblem } from '../../electron/common/names';
import type { Snapshot } from '../../electron/contract/state';
import { datasetOf, labelOf, lastSegment, poolOf } from '../../electron/common/text';
import { useQuery } from '../service';
import { DestroySheet, ItemList } from '../ui/DestroySheet';
import { openSheet, showPool } from '../store';
import { Button } from '../ui/Button';
import { Callout, Loaded } from '../ui/Feedback';
import { Check, SelectField, TextField } from '../ui/Fields';
import { ActionSheet } from '../ui/Sheet';

export function TakeSnapshotSheet({ dataset }: { dataset: string }): ReactNode {
  const [typed, setTyped] = useState(() => timeStamp(new Date()));
  const [recursive, setRecursive] = useState(true);
  const problem = nameProblem(typed.trim(), dataset);
  return (
    <ActionSheet
      title={`Snapshot of ${dataset}`}
      confirm="Take snapshot"
      action={!problem && { kind: 'snapshot', dataset, label: typed.trim(), recursive }}
    >
      <TextField
        label="Name"
        autoFocus
        onFocus={({ target }) => target.select()}
        value={typed}
        onChange={setTyped}
        problem={problem}
      />
      <Check label="Include the datasets inside it" checked={recursive} onChange={setRecursive} />
    </ActionSheet>
  );
}

export function CloneSheet({ snapshot }: { snapshot: string }): ReactNode {
  const pool = poolOf(snapshot);
  const [typed, setTyped] = useState(`${lastSegment(datasetOf(snapshot))}-${labelOf(snapshot)}`);
  const problem = nameProblem(typed.trim(), pool);
  const dataset = `${pool}/${typed.trim()}`;
  return (
    <ActionSheet
      title={`Clone ${labelOf(snapshot)}`}
      confirm="Clone"
      action={!problem && { kind: 'clone', snapshot, dataset }}
      onDone={() => showPool(pool, 'datasets')}
    >
      <p>A clone is a writable copy of the snapshot. It takes no space until you change it.</p>
      <TextField label="Name" autoFocus value={typed} onChange={setTyped} problem={problem} hint={dataset} />
    </ActionSheet>
  );
}

export function RollbackSheet({ snapshot }: { snapshot: string }): ReactNode {
  const action = { kind: 'rollback', snapshot } as const;
  const losses = useQuery('action.losses', action);
  const clone = <Button onPress={() => openSheet(<CloneSheet snapshot={snapshot} />)}>Clone instead…</Button>;
  return (
    <ActionSheet
      title={`Roll ${datasetOf(snapshot)} back to ${labelOf(snapshot)}?`}
      confirm="Roll back"
      danger
      action={losses.data ? action : null}
    >
      <Loaded query={losses} label="Finding out what would be lost…">
        {({ items }) =>
          items.length === 0 ? (
            <p>Nothing has changed since this snapshot.</p>
          ) : (
            <>
              <p>This can’t be undone. You will lose:</p>
              <ItemList label="What will be lost" items={items} />
            </>
          )
        }
      </Loaded>
      <Callout tone="neutral" actions={clone}>
        A clone gives you the old files beside the present ones, and loses nothing.
      </Callout>
    </ActionSheet>
  );
}

export function DestroySnapshotsSheet({ snapshot, all }: { snapshot: string; all: Snapshot[] }): ReactNode {
  const [other, setOther] = useState(snapshot);
  const [first = snapshot, last = first] = all
    .map(({ name }) => name)
    .filter((name) => name === snapshot || name === other);
  const options = all
    .toReversed()
    .map(({ name }): [string, string] => [name, name === snapshot ? 'Only this one' : labelOf(name)]);
  return (
    <DestroySheet
      title={`Destroy ${labelOf(snapshot)}?`}
      action={{ kind: 'destroySnapshots', snapshot: first, through: last }}
    >
      {all.length > 1 && <SelectField label="And all through" value={other} onChange={setOther} options={options} />}
    </DestroySheet>
  );
}
