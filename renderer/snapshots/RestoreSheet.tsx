import { useState, type ReactNode } from 'react';
import { labelOf, lastSegment } from '../../electron/common/text';
import { call } from '../service';
import { toast } from '../store';
import { Check, PathField, usePathReader } from '../ui/Fields';
import { Sheet } from '../ui/Sheet';

export function RestoreSheet({ path, snapshot }: { path: string; snapshot: string }): ReactNode {
  const [where, setWhere] = useState<'in place' | 'beside' | 'elsewhere'>('in place');
  const [typed, setTyped] = useState('');
  const folder = usePathReader()(typed);
  const beside = path.replace(/((?<=[^/])\.\w+)?$/, (extension) => ` (${labelOf(snapshot)})${extension}`);
  const to = { 'in place': undefined, beside, elsewhere: folder && `${folder}/${lastSegment(path)}` }[where];
  const submit = async (): Promise<void> => {
    const restored = await call('file.restore', { path, from: snapshot, to: to ?? undefined });
    toast({
      text: `Restored ${lastSegment(restored.path)}.${restored.undo ? ' What was there is in a new snapshot.' : ''}`,
    });
  };
  const option = (value: typeof where, label: string, hint: string): ReactNode => (
    <Check group="where" label={label} hint={hint} checked={where === value} onChange={() => setWhere(value)} />
  );
  return (
    <Sheet title={`Restore ${lastSegment(path)}`} confirm="Restore" submit={to === null ? null : submit}>
      <p className="muted">As it was in the snapshot {labelOf(snapshot)}.</p>
      <div className="choices" role="radiogroup" aria-label="Where">
        {option(
          'in place',
          'In its place',
          'If something is there now, a snapshot keeps it first, so you can undo this.',
        )}
        {option('beside', 'Beside the original', `As ${lastSegment(beside)}`)}
        {option('elsewhere', 'In another folder', 'In a pool or outside it.')}
      </div>
      {where === 'elsewhere' && (
        <PathField label="Folder" choose="folder" autoFocus value={typed} onChange={setTyped} />
      )}
    </Sheet>
  );
}
