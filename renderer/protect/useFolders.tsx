import { Folder, Plus, X } from 'lucide-react';
import { useState, type ReactNode } from 'react';
import { titleOf } from '../../electron/common/backups/holdings';
import { describeSkipped } from '../../electron/common/backups/skipped-text';
import { formatSize } from '../../electron/common/format';
import { count, isWithin } from '../../electron/common/text';
import type { FolderFindings } from '../../electron/contract/reports';
import { call, type Query } from '../service';
import { complain } from '../store';
import { Button } from '../ui/Button';
import { Spinner } from '../ui/Feedback';
import { useQueries } from './useQueries';

interface Folders {
  fields: ReactNode;
  paths: string[];
  /** The room that they take. Null until all are measured. */
  bytes: number | null;
  whyIncomplete: string | null;
}

function FolderRow(props: { path: string; size: Query<FolderFindings>; onRemove(): void }): ReactNode {
  const { path, size, onRemove } = props;
  const { data, failure } = size;
  return (
    <li className="row">
      <Folder className="accent" aria-hidden />
      <div className="grow">
        <strong className="clip">{titleOf(path)}</strong>
        <small className="clip" title={path}>
          {path}
        </small>
        {failure && <small className="tone-bad">{failure.message}</small>}
        {data && (
          <small className="tone-warning">
            {describeSkipped(data, ['unreadable', 'in-cloud', 'mount']).join(' ') || null}
          </small>
        )}
      </div>
      <span className="muted">
        {data ? `${formatSize(data.bytes)} · ${count(data.files, 'file')}` : !failure && <Spinner label="Measuring…" />}
      </span>
      <Button quiet icon={X} label={`Leave out ${titleOf(path)}`} onPress={onRemove} />
    </li>
  );
}

/** The list of folders to protect, each with its size. */
export function useFolders(first: string[], patterns: string[]): Folders {
  const [paths, setPaths] = useState(first);
  const sizes = useQueries(
    'folder.measure',
    paths.map((path) => ({ path, patterns })),
  );
  // A folder inside another would be stored twice.
  const add = (more: string[]): void => {
    const all = [...new Set([...paths, ...more])];
    setPaths(all.filter((path) => !all.some((other) => other !== path && isWithin(path, other))));
  };
  const choose = (): void => void call('desktop.choose', { what: 'folders' }).then(add, complain);
  const fields = (
    <section className="stack tight" aria-label="Folders">
      <div className="row">
        <h3 className="grow">Folders</h3>
        <Button quiet icon={Plus} onPress={choose}>
          Add folders…
        </Button>
      </div>
      <ul className="choices folder-list">
        {paths.map((path, at) => (
          <FolderRow key={path} path={path} size={sizes[at] ?? {}} onRemove={() => setPaths(paths.toSpliced(at, 1))} />
        ))}
        {paths.length === 0 && <li className="muted">Add the folders that matter, or your whole home folder.</li>}
      </ul>
    </section>
  );
  const failed = paths.find((_, at) => sizes[at]?.failure);
  const whyIncomplete =
    (paths.length === 0 && 'Add a folder.') ||
    (failed && `${titleOf(failed)} can’t be protected.`) ||
    (sizes.some(({ data }) => !data) && 'The folders are being measured.') ||
    null;
  const bytes = whyIncomplete ? null : sizes.reduce((sum, { data }) => sum + (data?.bytes ?? 0), 0);
  return { fields, paths, bytes, whyIncomplete };
}
