import { useState, type ReactNode } from 'react';
import { formatSize } from '../../electron/common/format';
import type { Action } from '../../electron/contract/actions';
import { useQuery } from '../service';
import { withPlainNames } from '../snapshots/moment-names';
import { Loaded } from './Feedback';
import { TextField } from './Fields';
import { ActionSheet } from './Sheet';

const MAX_LISTED = 200;

interface ListProps {
  label: string;
  items: string[];
  /** How many there are, where `items` are only the first. */
  total?: number;
}

export function ItemList({ label, items, total = items.length }: ListProps): ReactNode {
  const listed = items.slice(0, MAX_LISTED);
  return (
    <ul className="item-list" aria-label={label} tabIndex={0}>
      {listed.map((item, at) => (
        <li key={at}>{item}</li>
      ))}
      {total > listed.length && <li>and {(total - listed.length).toLocaleString('en')} more</li>}
    </ul>
  );
}

interface Props {
  title: string;
  action: Action;
  /** What must be typed to go on. */
  password?: string;
  /** Shared blocks may stay in use. */
  isUpperLimit?: boolean;
  children?: ReactNode;
}

/** Can't be confirmed before it has shown what will be lost. */
export function DestroySheet({ title, action, password, isUpperLimit, children }: Props): ReactNode {
  const losses = useQuery('action.losses', action);
  const [typed, setTyped] = useState('');
  const agreed = password === undefined || typed.trim() === password;
  return (
    <ActionSheet
      title={title}
      confirm="Destroy"
      danger
      whyDisabled={!agreed && 'Type the name to confirm.'}
      action={agreed && losses.data ? action : null}
    >
      <Loaded query={losses} label="Finding out what would be lost…">
        {({ items, bytes }) => (
          <>
            <p>
              This can’t be undone. {bytes !== null && `It frees ${isUpperLimit ? 'up to ' : ''}${formatSize(bytes)}. `}
              You will lose:
            </p>
            <ItemList label="What will be lost" items={items.map(withPlainNames)} />
          </>
        )}
      </Loaded>
      {children}
      {password !== undefined && (
        <TextField label={`Type “${password}” to confirm`} autoFocus value={typed} onChange={setTyped} />
      )}
    </ActionSheet>
  );
}
