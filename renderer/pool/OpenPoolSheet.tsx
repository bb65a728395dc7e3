import { SearchX } from 'lucide-react';
import { useState, type ReactNode } from 'react';
import { poolNameProblem } from '../../electron/common/names';
import { lastSegment } from '../../electron/common/text';
import type { FoundPool } from '../../electron/contract/findings';
import { UnreadableDiskHint } from '../devices/UnreadableDiskHint';
import { showOpened } from '../recover/showOpened';
import { useQuery } from '../service';
import { openSheet, useStore } from '../store';
import { Button, type Command } from '../ui/Button';
import { Callout, Disclosure, Empty, Loaded } from '../ui/Feedback';
import { Check, PathField, TextField, usePathReader } from '../ui/Fields';
import { ActionSheet } from '../ui/Sheet';
import { useSettled } from '../ui/useSettled';
import { NewPoolSheet } from './NewPoolSheet';
import { RescueSheet } from './RescueSheet';

function verdictOn({ opens, health, explanation }: FoundPool): string {
  if (opens === 'never') {
    if (/version|feature/.test(explanation))
      return 'Can’t be opened: it uses a version or features that this OpenZFS lacks.';
    return /another system/.test(explanation)
      ? 'Can’t be opened: another system is using it.'
      : 'Can’t be opened: too many devices are missing or damaged.';
  }
  if (opens === 'read-only') return 'Opens read-only: it uses features that this OpenZFS can’t write.';
  if (opens === 'with-force') return 'Another system did not close it, so read-only is the safe way.';
  return health === 'ONLINE' ? 'Ready to open.' : 'Opens, but a device is missing or damaged.';
}

interface Props {
  folder?: string;
  found?: FoundPool[];
  /** Another way to go on with what was dropped. */
  instead?: Command;
}

export function OpenPoolSheet({ folder = '', found, instead }: Props): ReactNode {
  const taken = useStore(({ state }) => state.pools).flatMap(({ name, health }) => (health === 'AWAY' ? [] : name));
  const [typedFolder, setTypedFolder] = useState(folder);
  const place = useSettled(usePathReader()(typedFolder));
  const searched = useQuery('pools.find', found ? null : { places: place ? [place] : [] });
  const query = found ? { data: found } : searched;
  const [guid, setGuid] = useState<string | null>(null);
  const [wantsReadOnly, setReadOnly] = useState<boolean>();
  const [force, setForce] = useState(false);
  const [typedName, setTypedName] = useState('');

  const pool = query.data?.find((each) => each.guid === guid) ?? query.data?.[0];
  const isRescue = pool?.opens === 'with-force';
  const readOnly = (wantsReadOnly ?? isRescue) || pool?.opens === 'read-only';
  const newName = pool && taken.includes(pool.name) ? typedName.trim() : undefined;
  const nameProblem =
    newName === undefined
      ? null
      : (poolNameProblem(newName) ?? (taken.includes(newName) ? 'That one is open too.' : null));
  const canOpen = pool && pool.opens !== 'never' && (!isRescue || readOnly || force) && !nameProblem;
  const newHere = place && (
    <div className="row">
      <Button onPress={() => openSheet(<NewPoolSheet folder={place} />)}>New pool in this folder…</Button>
      {instead && <Button onPress={instead.run}>{instead.label}</Button>}
    </div>
  );

  return (
    <ActionSheet
      title="Open pool"
      confirm="Open"
      action={
        canOpen
          ? {
              kind: 'openPool',
              pool: pool.name,
              guid: pool.guid,
              places: pool.places,
              readOnly,
              force: isRescue,
              newName,
            }
          : null
      }
      onDone={() => {
        const name = newName ?? pool?.name ?? '';
        if (!showOpened(name) && isRescue && readOnly) openSheet(<RescueSheet pool={name} />);
      }}
    >
      {!found && (
        <PathField
          label="Look in"
          choose="folder"
          autoFocus
          placeholder="Attached disks, and files that you opened before"
          value={typedFolder}
          onChange={setTypedFolder}
        />
      )}
      {!found && <UnreadableDiskHint />}
      <Loaded query={query} label="Looking for pools…">
        {(pools) =>
          pools.length === 0 ? (
            <Empty icon={SearchX} title="No pool found">
              {newHere || <p>Choose the folder that holds a pool’s files, or attach its disks.</p>}
            </Empty>
          ) : (
            <>
              <div className="choices" role="radiogroup" aria-label="Pools">
                {pools.map((each) => (
                  <Check
                    key={each.guid}
                    group="pool"
                    label={<strong>{each.name}</strong>}
                    hint={`${verdictOn(each)} On ${each.places.map(lastSegment).join(', ')}.`}
                    checked={each === pool}
                    onChange={() => {
                      setGuid(each.guid);
                      setForce(false);
                    }}
                  />
                ))}
              </div>
              {newHere}
            </>
          )
        }
      </Loaded>
      {pool && pool.opens !== 'never' && (
        <Check
          label="Open read-only"
          hint="Not one byte on its devices is changed."
          checked={readOnly}
          disabled={pool.opens === 'read-only'}
          onChange={setReadOnly}
        />
      )}
      {isRescue && !readOnly && (
        <Callout tone="warning">
          <Check
            label="Force it open"
            hint="Only if no other system is using it now. Two systems that write to one pool destroy it."
            checked={force}
            onChange={setForce}
          />
        </Callout>
      )}
      {newName !== undefined && (
        <TextField
          label="New name"
          value={typedName}
          onChange={setTypedName}
          problem={nameProblem}
          hint={`A pool called ${pool?.name} is already open, so this one needs another name.`}
        />
      )}
      {pool?.explanation && <Disclosure summary="What ZFS says" text={pool.explanation} />}
    </ActionSheet>
  );
}
