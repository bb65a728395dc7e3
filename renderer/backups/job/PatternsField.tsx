import { useId, type ReactNode } from 'react';
import { DEFAULT_PATTERNS } from '../../../electron/common/backups/folders';
import { Disclosure } from '../../ui/Feedback';

export function PatternsField({ value, onChange }: { value: string; onChange(value: string): void }): ReactNode {
  const id = useId();
  return (
    <div className="field">
      <label htmlFor={id}>Leave out</label>
      <textarea id={id} rows={3} spellCheck={false} value={value} onChange={(event) => onChange(event.target.value)} />
      <small>One name or pattern a line, such as *.iso or node_modules/, as in a .gitignore file.</small>
      <Disclosure
        summary="Caches and the bin are left out too"
        text={[...DEFAULT_PATTERNS, 'Any folder with a CACHEDIR.TAG'].join('\n')}
      />
    </div>
  );
}
