import { useState, type ReactNode } from 'react';
import { nameProblem } from '../../electron/common/names';
import { lastSegment } from '../../electron/common/text';
import { poolOf } from '../../electron/common/zfs-names';
import { useStore } from '../store';
import { SelectField, TextField } from '../ui/Fields';

/** A recovery always makes a new dataset, so nothing is overwritten. */
export function useNewDataset(near: string, suffix = 'recovered'): [fields: ReactNode, dataset: string | null] {
  const pools = useStore(({ state }) => state.pools).flatMap(({ name, datasets, readOnly }) =>
    datasets.length > 0 && !readOnly ? name : [],
  );
  const [pool, setPool] = useState(pools.find((name) => name === poolOf(near)) ?? pools[0] ?? '');
  const [typed, setTyped] = useState(near ? `${lastSegment(near)}-${suffix}` : suffix);
  const problem = nameProblem(typed.trim(), pool);
  const fields = (
    <div className="columns">
      <SelectField label="Into the pool" value={pool} onChange={setPool} options={pools.map((name) => [name, name])} />
      <TextField label="As the new dataset" value={typed} onChange={setTyped} problem={problem} />
    </div>
  );
  return [fields, problem || !pool ? null : `${pool}/${typed.trim()}`];
}
