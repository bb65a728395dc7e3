import { useState, type ReactNode } from 'react';
import { timeStamp } from '../../electron/common/format';
import { nameProblem } from '../../electron/common/names';
import { lastSegment } from '../../electron/common/text';
import { datasetOf, labelOf, poolOf } from '../../electron/common/zfs-names';
import { useHiddenFiles } from '../datasets/useHiddenFiles';
import { useQuery } from '../service';
import { openSheet, showPool } from '../store';
import { Button } from '../ui/Button';
import { DestroySheet, ItemList } from '../ui/DestroySheet';
import { Callout, Loaded } from '../ui/Feedback';
import { Check, SelectField, TextField } from '../ui/Fields';
import { ActionSheet } from '../ui/Sheet';
import { nameOfMoment, withPlainNames } from './moment-names';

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

interface Props {
  snapshot: string;
  /** The name of the snapshot's moment. */
  name: string;
}

export function CloneSheet({ snapshot, name }: Props): ReactNode {
  const pool = poolOf(snapshot);
  const [typed, setTyped] = useState(`${lastSegment(datasetOf(snapshot))}-${labelOf(snapshot)}`);
  const problem = nameProblem(typed.trim(), pool);
  const dataset = `${pool}/${typed.trim()}`;
  const { isChecked, warning } = useHiddenFiles(problem ? null : { dataset });
  return (
    <ActionSheet
      title={`Clone ${datasetOf(snapshot)} as of ${name}`}
      confirm="Clone"
      action={!problem && isChecked && { kind: 'clone', snapshot, dataset }}
      onDone={() => showPool(pool, 'datasets')}
    >
      <p>A clone is a writable copy of the snapshot. It takes no space until you change it.</p>
      <TextField label="Name" autoFocus value={typed} onChange={setTyped} problem={problem} hint={dataset} />
      {warning}
    </ActionSheet>
  );
}

export function RollbackSheet({ snapshot, name }: Props): ReactNode {
  const action = { kind: 'rollback', snapshot } as const;
  const losses = useQuery('action.losses', action);
  const clone = (
    <Button onPress={() => openSheet(<CloneSheet snapshot={snapshot} name={name} />)}>Clone instead…</Button>
  );
  return (
    <ActionSheet
      title={`Roll ${datasetOf(snapshot)} back to ${name}?`}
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
              <ItemList label="What will be lost" items={items.map(withPlainNames)} />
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

export function DestroySnapshotsSheet({ snapshot, name, hasInner }: Props & { hasInner: boolean }): ReactNode {
  const all = useQuery('snapshots.list', { dataset: datasetOf(snapshot) }).data ?? [];
  const [recursive, setRecursive] = useState(hasInner);
  const [other, setOther] = useState(snapshot);
  const [first = snapshot, last = first] = all
    .map((each) => each.name)
    .filter((each) => each === snapshot || each === other);
  const options = all
    .toReversed()
    .map((each): [string, string] => [
      each.name,
      each.name === snapshot ? 'Only this one' : nameOfMoment({ ...each, label: labelOf(each.name) }),
    ]);
  return (
    <DestroySheet
      title={`Destroy the snapshot of ${name}?`}
      action={{ kind: 'destroySnapshots', snapshot: first, through: last, recursive }}
    >
      {hasInner && <Check label="Include the datasets inside it" checked={recursive} onChange={setRecursive} />}
      {all.length > 1 && <SelectField label="And all through" value={other} onChange={setOther} options={options} />}
    </DestroySheet>
  );
}
