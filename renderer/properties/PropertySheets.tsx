import { useState, type ReactNode } from 'react';
import type { ActionOf } from '../../electron/contract/actions';
import type { Property } from '../../electron/contract/findings';
import { isWithin, poolOf } from '../../electron/common/text';
import { useQuery } from '../service';
import { Callout, Loaded } from '../ui/Feedback';
import { bytesIn, SelectField, SizeField, sizeText, TextField } from '../ui/Fields';
import { ActionSheet } from '../ui/Sheet';
import type { Entry } from './catalog';
import { displayValue, isUnset } from './display';
import { FEATURES } from './pool-catalog';

export type Target = Pick<ActionOf<'setProperties'>, 'scope' | 'target'>;

export function EditSheet({ target, property }: { target: Target; property: Property & Entry }): ReactNode {
  const { name, value, editor, explanation } = property;
  // ZFS shows a mountpoint with the altroot in front, and puts it there again when one is set.
  const poolProperties = useQuery(
    'properties.list',
    name === 'mountpoint' ? { scope: 'pool', target: poolOf(target.target) } : null,
  );
  const altroot = poolProperties.data?.find((each) => each.name === 'altroot')?.value;
  const withoutAltroot = (path: string): string =>
    altroot && isWithin(path, altroot) ? path.slice(altroot.length) || '/' : path;
  const [typed, setTyped] = useState(isUnset(value, editor) ? '' : editor === 'size' ? sizeText(Number(value)) : value);

  const text = typed.trim();
  const amount = editor === 'size' ? bytesIn(text) : /^\d+$/.test(text) ? Number(text) : null;
  const none = name === 'special_small_blocks' ? '0' : 'none';
  const isAmount = editor === 'size' || editor === 'number';
  const next = !isAmount ? withoutAltroot(text) : text === '' || amount === 0 ? none : amount && `${amount}`;
  const field = { label: name, value: typed, onChange: setTyped, hint: explanation };
  const ready = typeof next === 'string' && (name !== 'mountpoint' || altroot !== undefined);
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
