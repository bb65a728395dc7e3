import { Plus, SearchX } from 'lucide-react';
import { useState, type ReactNode } from 'react';
import type { Property } from '../../electron/contract/findings';
import type { Pool } from '../../electron/contract/state';
import { useQuery } from '../service';
import { act, openSheet, showPool, useRevision } from '../store';
import { Button } from '../ui/Button';
import { Card } from '../ui/Card';
import { Empty, Loaded } from '../ui/Feedback';
import { SearchField } from '../ui/Fields';
import { EditSheet, FeatureSheet, UserPropertySheet, type Target } from './PropertySheets';
import { entryOf, isEditable, type Entry } from './catalog';
import { DATASET_CATALOG } from './dataset-catalog';
import { displayValue } from './display';
import { FEATURES, POOL_CATALOG } from './pool-catalog';

const FEATURE = 'feature@';
type Described = Property & Entry;

/** The properties that have no parent's value to go back to. */
const NOT_INHERITED = /quota|reservation|_limit$|^(canmount|keylocation)$/;

function PropertyRow({
  target,
  property,
  readOnly,
}: {
  target: Target;
  property: Described;
  readOnly: boolean;
}): ReactNode {
  const { name, value, source, editor, explanation } = property;
  const feature = name.startsWith(FEATURE) ? name.slice(FEATURE.length) : null;
  const editable = !readOnly && isEditable(editor);
  const inheritable =
    editable && target.scope === 'dataset' && /^(local|received)$/.test(source) && !NOT_INHERITED.test(name);
  const shown = displayValue(name, value, editor);
  const toggle = (on: boolean): void =>
    act({ kind: 'setProperties', ...target, values: { [name]: on ? 'on' : 'off' } });
  return (
    <li className="property">
      <div>
        <strong>{feature ?? name}</strong>
        <small>{explanation}</small>
      </div>
      <div className="row end">
        {inheritable && (
          <Button
            quiet
            label={`Inherit ${name}`}
            onPress={() => act({ kind: 'inherit', dataset: target.target, property: name })}
          >
            Inherit
          </Button>
        )}
        {feature && value === 'disabled' && !readOnly && (
          <Button
            quiet
            label={`Enable ${feature}`}
            onPress={() => openSheet(<FeatureSheet pool={target.target} feature={feature} />)}
          >
            Enable…
          </Button>
        )}
        {editable && editor === 'switch' ? (
          <input
            type="checkbox"
            role="switch"
            aria-label={name}
            checked={value === 'on'}
            onChange={(event) => toggle(event.target.checked)}
          />
        ) : editable ? (
          <Button
            label={`Edit ${name}: ${shown}`}
            onPress={() => openSheet(<EditSheet target={target} property={property} />)}
          >
            <span className="clip">{shown}</span>
          </Button>
        ) : (
          <span className={feature ? `badge ${value}` : 'clip selectable'} title={value}>
            {shown}
          </span>
        )}
      </div>
      <small className="clip" title={source}>
        {feature || source === '-' ? '' : source.replace(/^inherited.*/, 'inherited')}
      </small>
    </li>
  );
}

export function Properties({ pool, dataset }: { pool: Pool; dataset?: string }): ReactNode {
  const target: Target = dataset ? { scope: 'dataset', target: dataset } : { scope: 'pool', target: pool.name };
  const query = useQuery('properties.list', target, useRevision());
  const [search, setSearch] = useState('');
  const catalog = dataset ? DATASET_CATALOG : POOL_CATALOG;
  const describe = (property: Property): Described =>
    property.name.startsWith(FEATURE)
      ? {
          ...property,
          group: 'Feature flags',
          editor: 'fixed',
          explanation: FEATURES[property.name.slice(FEATURE.length)] ?? '',
        }
      : { ...property, ...entryOf(catalog, property.name) };
  const matches = ({ name, value, explanation }: Described): boolean =>
    `${name} ${value} ${explanation}`.toLowerCase().includes(search.trim().toLowerCase());

  return (
    <>
      <div className="row">
        <select
          aria-label="Show the properties of"
          value={dataset ?? ''}
          onChange={(event) => showPool(pool.name, 'properties', event.target.value)}
        >
          <option value="">The pool</option>
          {pool.datasets.map(({ name }) => (
            <option key={name} value={name}>
              Dataset {name}
            </option>
          ))}
        </select>
        <SearchField label="Search properties" value={search} onChange={setSearch} />
        <span className="grow" />
        <Button
          icon={Plus}
          whyDisabled={pool.readOnly && `${pool.name} is open read-only.`}
          onPress={() => openSheet(<UserPropertySheet target={target} />)}
        >
          User property…
        </Button>
      </div>
      <Loaded query={query}>
        {(all) => {
          const shown = all.map(describe).filter(matches);
          if (shown.length === 0) return <Empty icon={SearchX} title="No property matches" />;
          return ['User properties', ...Object.keys(catalog), 'Feature flags', 'Other'].map((group) => {
            const order = Object.keys(catalog[group] ?? {});
            const members = shown
              .filter((property) => property.group === group)
              .sort((a, b) => order.indexOf(a.name) - order.indexOf(b.name));
            return (
              members.length > 0 && (
                <Card key={group} title={group}>
                  <ul>
                    {members.map((property) => (
                      <PropertyRow key={property.name} target={target} property={property} readOnly={pool.readOnly} />
                    ))}
                  </ul>
                </Card>
              )
            );
          });
        }}
      </Loaded>
    </>
  );
}
