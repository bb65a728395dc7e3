import { useState, type ReactNode } from 'react';
import { titleOf } from '../../electron/common/backups/holdings';
import { PathField, usePathReader } from '../ui/Fields';
import { Sheet } from '../ui/Sheet';
import { useGoingOn } from './useGoingOn';

/** Lets the backup of a folder go on, for one that came back earlier or by other means. */
export function GoOnSheet({ copy, original }: { copy: string; original: string }): ReactNode {
  const [typed, setTyped] = useState(original);
  const place = usePathReader()(typed);
  const { fields, drive, whyIncomplete, start } = useGoingOn(copy);
  return (
    <Sheet
      title={`Go on backing up ${titleOf(original)}`}
      confirm="Go on backing up"
      submit={place && !whyIncomplete ? () => start([{ place, copy }], false) : null}
      whyDisabled={whyIncomplete}
    >
      <p className="muted">The earlier versions on {drive} stay, and only what differs is added.</p>
      <PathField label="Where the folder is now" choose="folder" value={typed} onChange={setTyped} />
      {fields}
    </Sheet>
  );
}
