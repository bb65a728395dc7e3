import { useState, type ReactNode } from 'react';
import { nameProblem } from '../../electron/common/names';
import { count, lastSegment, parentOf } from '../../electron/common/text';
import type { Action } from '../../electron/contract/actions';
import type { Dataset } from '../../electron/contract/datasets';
import { COMPRESSION } from '../properties/dataset-catalog';
import { useStore } from '../store';
import { Callout } from '../ui/Feedback';
import { bytesIn, Check, SelectField, SizeField, sizeText, TextField } from '../ui/Fields';
import { ActionSheet } from '../ui/Sheet';
import { useEncryption } from './useEncryption';
import { useHiddenFiles } from './useHiddenFiles';

const MIB = 2 ** 20;

export function NewDatasetSheet({ parent }: { parent: string }): ReactNode {
  const [typed, setTyped] = useState('');
  const { fields, complete, passphrase, remember } = useEncryption();
  const problem = nameProblem(typed.trim(), parent);
  const dataset = `${parent}/${typed.trim()}`;
  const [movesIn, setMovesIn] = useState(true);
  const [type, setType] = useState('filesystem');
  const [typedSize, setTypedSize] = useState('');
  const [isReserved, setIsReserved] = useState(true);
  const isVolume = type === 'volume';
  const { isChecked, items, warning } = useHiddenFiles(problem || isVolume ? null : { dataset });
  // A volume is a whole number of its blocks.
  const size = Math.ceil((bytesIn(typedSize) ?? 0) / MIB) * MIB;
  const action: Action | false = isVolume
    ? size > 0 && { kind: 'createVolume', dataset, size, sparse: !isReserved, passphrase }
    : isChecked && { kind: 'createDataset', dataset, passphrase, moveIn: items > 0 && movesIn };
  return (
    <ActionSheet
      title={`New dataset in ${parent}`}
      confirm="Create"
      action={!problem && complete && action}
      whyDisabled={!problem && isVolume && size === 0 && 'Fill in “Size”.'}
      onDone={() => remember(dataset)}
    >
      <TextField label="Name" autoFocus value={typed} onChange={setTyped} problem={problem} />
      <SelectField
        label="Kind"
        value={type}
        onChange={setType}
        options={[
          ['filesystem', 'Folder'],
          ['volume', 'Volume'],
        ]}
        hint={
          isVolume
            ? 'A disk for a virtual machine, with its own snapshots.'
            : 'It has its own snapshots, quota and settings.'
        }
      />
      {isVolume && (
        <>
          <SizeField label="Size" value={typedSize} onChange={setTypedSize} />
          <Check
            label="Reserve its space now"
            hint="Otherwise its writes fail when the pool is full."
            checked={isReserved}
            onChange={setIsReserved}
          />
        </>
      )}
      {items === 0 ? (
        warning
      ) : (
        <Callout tone={movesIn ? 'neutral' : 'warning'}>
          <Check
            label={`Move the ${count(items, 'item')} in the folder ${typed.trim()} into it`}
            hint={
              movesIn ? 'Earlier snapshots keep their versions as they are.' : 'Otherwise the new dataset hides them.'
            }
            checked={movesIn}
            onChange={setMovesIn}
          />
        </Callout>
      )}
      {fields}
    </ActionSheet>
  );
}

/** Whether a dataset's folder follows its name, as it does unless it has a mountpoint of its own. */
function mountsByName(datasets: readonly Dataset[], name: string): boolean {
  const [own, parent] = [name, parentOf(name)].map((wanted) => datasets.find((each) => each.name === wanted));
  return own?.mountpoint === `${parent?.mountpoint}/${lastSegment(name)}` && own.canMount !== 'off';
}

/** Renames a dataset or a snapshot. */
export function RenameSheet({ name, recursive }: { name: string; recursive?: boolean }): ReactNode {
  const prefix = name.replace(/[^/@]*$/, '');
  const [typed, setTyped] = useState(name.slice(prefix.length));
  const problem = nameProblem(typed.trim(), prefix.slice(0, -1));
  const to = prefix + typed.trim();
  const isNewName = !problem && to !== name;
  const movesFolder = useStore(({ state }) => state.pools.some(({ datasets }) => mountsByName(datasets, name)));
  const { isChecked, warning } = useHiddenFiles(isNewName && movesFolder ? { dataset: to } : null);
  return (
    <ActionSheet
      title={`Rename ${name}`}
      confirm="Rename"
      action={isNewName && isChecked && { kind: 'rename', from: name, to, recursive }}
    >
      <TextField
        label="New name"
        autoFocus
        onFocus={({ target }) => target.select()}
        value={typed}
        onChange={setTyped}
        problem={problem}
      />
      {warning}
    </ActionSheet>
  );
}

export function LimitsSheet({ dataset }: { dataset: Dataset }): ReactNode {
  const initial = {
    quota: dataset.quota ? sizeText(dataset.quota) : '',
    reservation: dataset.reservation ? sizeText(dataset.reservation) : '',
    compression: dataset.compression,
  };
  const [typed, setTyped] = useState(initial);
  const field = (name: keyof typeof typed): { value: string; onChange(value: string): void } => ({
    value: typed[name],
    onChange: (value) => setTyped({ ...typed, [name]: value }),
  });
  const valueOf = (name: string, text: string): string | null => {
    const bytes = text.trim() === '' ? 0 : bytesIn(text);
    return name === 'compression' ? text : bytes === null ? null : `${bytes || 'none'}`;
  };
  // Only what was edited is set, so an inherited value stays inherited.
  const edited = Object.entries(typed).filter(([name, text]) => text !== initial[name as keyof typeof typed]);
  const values = Object.fromEntries(edited.map(([name, text]) => [name, valueOf(name, text) ?? '']));
  const complete = edited.length > 0 && Object.values(values).every(Boolean);
  return (
    <ActionSheet
      title={dataset.name}
      confirm="Save"
      action={complete && { kind: 'setProperties', scope: 'dataset', target: dataset.name, values }}
    >
      <SizeField
        label="Quota"
        autoFocus
        placeholder="None"
        hint="The most that it may use, snapshots and children included."
        {...field('quota')}
      />
      <SizeField
        label="Reservation"
        placeholder="None"
        hint="Space that is kept free for it."
        {...field('reservation')}
      />
      <SelectField
        label="Compression"
        hint="Applies to what is written from now on."
        options={[...new Set([...COMPRESSION, dataset.compression])].map((each) => [each, each])}
        {...field('compression')}
      />
    </ActionSheet>
  );
}
