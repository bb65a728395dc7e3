import { SearchX } from 'lucide-react';
import { useMemo, useState, type ReactNode } from 'react';
import { lockedRoots } from '../../../electron/common/pools/health';
import { count } from '../../../electron/common/text';
import { useStore } from '../../store';
import { Button } from '../../ui/Button';
import { Callout, Empty, Spinner } from '../../ui/Feedback';
import { Check } from '../../ui/Fields';
import { CureButton } from '../../ui/cures';
import { FilePane } from './FilePane';
import { LookFailure } from './LookFailure';
import { rowOfHit } from './rows';
import type { Scope } from '../scope';
import { useSearch } from './useSearch';

interface Props {
  scope: Scope;
  text: string;
  onVisit(folder: string, moment?: string): void;
}

export function SearchResults({ scope, text, onVisit }: Props): ReactNode {
  const { pools, tasks } = useStore((store) => store.state);
  const [onlyDeleted, setOnlyDeleted] = useState(false);
  // A search is too long to repeat at every change. It follows restores, and what is opened or unlocked.
  const lastRestore = tasks.find(({ title, state }) => /^(Restore|Undo|Fetch) /.test(title) && state !== 'running')?.id;
  const refresh = JSON.stringify([lastRestore, pools.map((each) => lockedRoots(each).length)]);
  const { hits, locked, state, failure, stop } = useSearch(scope, text, refresh);
  // Whoever searches has most likely lost something.
  const rows = useMemo(
    () =>
      hits
        .filter(({ deleted }) => deleted || !onlyDeleted)
        .sort((a, b) => Number(b.deleted) - Number(a.deleted))
        .map(rowOfHit),
    [hits, onlyDeleted],
  );
  const found = `${count(rows.length, 'match', 'matches')}${state === 'stopped' ? ' before the search stopped' : ''}`;
  return (
    <div className="table files">
      <div className="row toolbar">
        <span className="grow status" role="status">
          {state === 'running' ? <Spinner label={`Searching… ${found}`} /> : <strong>{found}</strong>}
        </span>
        {state === 'running' && <Button onPress={stop}>Stop</Button>}
      </div>
      {failure && <LookFailure failure={failure} backup={scope.in} />}
      {locked.map((dataset) => (
        <Callout key={dataset} tone="neutral" actions={<CureButton cure={{ verb: 'unlock', dataset }} />}>
          {dataset} is locked, so it was not searched.
        </Callout>
      ))}
      <FilePane
        scope={scope}
        place={text}
        rows={rows}
        showsFolders
        fallback={{ label: 'Restore…', rows: [] }}
        empty={state === 'done' && <Empty icon={SearchX} title={`No ${scope.noun} has a name with “${text}”`} />}
        onVisit={onVisit}
      >
        <Check label="Only deleted files" checked={onlyDeleted} onChange={setOnlyDeleted} />
      </FilePane>
    </div>
  );
}
