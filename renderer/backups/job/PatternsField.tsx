import { useId, type ReactNode } from 'react';
import { DEFAULT_PATTERNS } from '../../../electron/common/backups/folders';

export function PatternsField({ value, onChange }: { value: string; onChange(value: string): void }): ReactNode {
  const id = useId();
  return (
    <div className="field">
      <label htmlFor={id}>Leave out</label>
      <textarea id={id} rows={3} spellCheck={false} value={value} onChange={(event) => onChange(event.target.value)} />
      <small>One name or pattern a line, such as *.iso or node_modules/, as in a .gitignore file.</small>
      <small>
        Caches and the bin are left out anyway: any folder with a CACHEDIR.TAG, and{' '}
        <code>{DEFAULT_PATTERNS.join(' ')}</code>
      </small>
    </div>
  );
}
