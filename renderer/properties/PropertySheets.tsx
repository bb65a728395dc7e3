import { useState, type ReactNode } from 'react';
import { poolOf } from '../../electron/common/zfs-names';
import type { ActionOf } from '../../electron/contract/actions';
import type { Property } from '../../electron/contract/findings';
import { useHiddenFiles } from '../datasets/useHiddenFiles';
import { useQuery } from '../service';
import { useStore } from '../store';
import { Callout, FailureView, Loaded } from '../ui/Feedback';
import { bytesIn, SelectField, SizeField, sizeText, TextField } from '../ui/Fields';
import { ActionSheet } from '../ui/Sheet';
import type { Entry } from './catalog';
import { displayValue, isUnset } from './display';
import { readMountpoint } from './mountpoint';
import { FEATURES } from './pool-catalog';

export type Target = Pick<ActionOf<'setProperties'>, 'scope' | 'target'>;

interface EditProps {
  target: Target;
  property: Pick<Property, 'name' | 'value'> & Entry;
}

function MountpointSheet({ target, property }: EditProps): ReactNode {
  const home = useStore(({ facts }) => facts?.home ?? '~');
  const [typed, setTyped] = useState(property.value);
  const pool = useQuery('properties.list', { scope: 'pool', target: poolOf(target.target) });
  const altroot = pool.data?.find(({ name }) => name === 'altroot')?.value.replace(/^-$/, '');
  const reading = altroot === undefined ? null : readMountpoint(typed, altroot, home);
  const chosen = reading && 'value' in reading ? reading : null;
  const { isChecked, warning } = useHiddenFiles(
    chosen?.folder ? { dataset: target.target, folder: chosen.folder } : null,
  );
  const hint = chosen?.folder
    ? `Its files will be in ${chosen.folder}.`
    : chosen?.value === 'none'
      ? 'It will not be mounted.'
      : chosen && 'The system that opens the pool decides where it is mounted.';
  return (
    <ActionSheet
      title="Edit mountpoint"
      confirm="Save"
      action={isChecked && chosen && { kind: 'setProperties', ...target, values: { mountpoint: chosen.value } }}
    >
      <TextField
        label="mountpoint"
        autoFocus
        placeholder="None"
        value={typed}
        onChange={setTyped}
        hint={!chosen?.isElsewhere && hint}
        problem={reading && 'problem' in reading ? reading.problem : null}
      />
      {warning}
      {pool.failure && <FailureView failure={pool.failure} />}
      {chosen?.isElsewhere && (
        <Callout tone="warning">
          This pool’s datasets are mounted only below {altroot}. {hint}
        </Callout>
      )}
    </ActionSheet>
  );
}

export const EditSheet = (props: EditProps): ReactNode =>
  props.property.name === 'mountpoint' ? <MountpointSheet {...props} /> : <ValueSheet {...props} />;

function ValueSheet({ target, property }: EditProps): ReactNode {
  const { name, value, editor, explanation } = property;
  const [typed, setTyped] = useState(isUnset(value, editor) ? '' : editor === 'size' ? sizeText(Number(value)) : value);

  const text = typed.trim();
  const amount = editor === 'size' ? bytesIn(text) : /^\d+$/.test(text) ? Number(text) : null;
  const none = name === 'special_small_blocks' ? '0' : 'none';
  const isAmount = editor === 'size' || editor === 'number';
  const next = !isAmount ? text : text === '' || amount === 0 ? none : amount && `${amount}`;
  const field = { label: name, value: typed, onChange: setTyped, hint: explanation };
  const ready = typeof next === 'string';
  return (
    <ActionSheet
      title={`Edit ${name}`}
      confirm="Save"
      action={ready && { kind: 'setProperties', ...target, values: { [name]: next } }}
    >
      {typeof editor !== 'string' ? (
        <SelectField
          {...field}
          options={[...new Set([...editor, value])].map((each) => [each, displayValue(name, each, editor)])}
        />
      ) : editor === 'size' ? (
        <SizeField {...field} autoFocus placeholder="None" />
      ) : (
        <TextField {...field} autoFocus placeholder="None" problem={next === null ? 'Type a whole number.' : null} />
      )}
    </ActionSheet>
  );
}

export function UserPropertySheet({ target }: { target: Target }): ReactNode {
  const [typedName, setName] = useState('');
  const [value, setValue] = useState('');
  const name = typedName.trim();
  const problem = /^(?!-)[a-z0-9_.-]*:[a-z0-9_.:-]*$/.test(name)
    ? null
    : 'It needs a colon, and takes only small letters, digits and _ - .';
  return (
    <ActionSheet
      title="New user property"
      confirm="Save"
      action={!problem && value !== '' && { kind: 'setProperties', ...target, values: { [name]: value } }}
    >
      <TextField
        label="Name"
        autoFocus
        placeholder="home:owner"
        value={typedName}
        onChange={setName}
        problem={problem}
      />
      <TextField label="Value" value={value} onChange={setValue} />
    </ActionSheet>
  );
}

export function FeatureSheet({ pool, feature }: { pool: string; feature: string }): ReactNode {
  const systems = useQuery('pool.olderSystems', {});
  const values = { [`feature@${feature}`]: 'enabled' };
  return (
    <ActionSheet
      title={`Enable ${feature}?`}
      confirm="Enable"
      danger
      action={systems.data ? { kind: 'setProperties', scope: 'pool', target: pool, values } : null}
    >
      <p>{FEATURES[feature]} Any features that it builds on are enabled with it.</p>
      <Loaded query={systems}>
        {(all) => {
          const lacking = all.filter(({ features }) => !features.includes(feature)).map(({ name }) => name);
          const shutOut =
            lacking.length > 0 ? new Intl.ListFormat('en').format(lacking) : 'systems older than ZFS on Linux 0.8';
          return (
            <Callout tone="warning">
              This can’t be undone. Once the pool uses the feature, it shuts out {shutOut}: they can at best read it.
            </Callout>
          );
        }}
      </Loaded>
    </ActionSheet>
  );
}
