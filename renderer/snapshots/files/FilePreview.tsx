import { structuredPatch } from 'diff';
import { FileQuestion } from 'lucide-react';
import { lazy, Suspense, useMemo, useState, type ReactNode } from 'react';
import { lastSegment } from '../../../electron/common/text';
import type { Preview } from '../../../electron/contract/files';
import type { Params } from '../../../electron/contract/requests';
import { useQuery } from '../../service';
import { Empty, Loaded } from '../../ui/Feedback';
import { Check } from '../../ui/Fields';

const PdfPages = lazy(() => import('./PdfPages'));

type Side = Params<'file.preview'>;
const LINE_CLASSES: Record<string, string> = { '+': 'added', '-': 'deleted' };

function Difference({ before, after }: { before: string; after: string }): ReactNode {
  const patch = useMemo(() => structuredPatch('', '', before, after, '', '', { timeout: 500 }), [before, after]);
  if (!patch?.hunks.length)
    return <p className="muted">{patch ? 'The text is the same.' : 'The two differ too much to compare.'}</p>;
  return patch.hunks.map(({ oldStart, lines }) => (
    <pre key={oldStart} className="difference">
      <small>From line {oldStart}</small>
      {lines.map((line, at) => (
        <span key={at} className={LINE_CLASSES[line.charAt(0)]}>
          <span className="sign">{line.charAt(0)}</span>
          {line.slice(1)}
        </span>
      ))}
    </pre>
  ));
}

function Content({ preview, name }: { preview: Preview; name: string }): ReactNode {
  if (preview.kind === 'image') return <img src={preview.url} alt={name} />;
  if (preview.kind === 'pdf') {
    return (
      <Suspense>
        <PdfPages base64={preview.base64} name={name} />
      </Suspense>
    );
  }
  if (preview.kind === 'link') return <p>A link to {preview.target}</p>;
  return preview.kind === 'text' ? (
    <pre>{preview.text}</pre>
  ) : (
    <Empty icon={FileQuestion} title="No preview for this kind of file" />
  );
}

export function FilePreview({
  shown,
  other,
  children,
}: {
  shown: Side;
  other: (Side & { isLater: boolean }) | null;
  children?: ReactNode;
}): ReactNode {
  const [compare, setCompare] = useState(true);
  const preview = useQuery('file.preview', shown);
  const counterpart = useQuery('file.preview', other && { source: other.source, path: other.path, in: other.in }).data;
  const texts =
    preview.data?.kind === 'text' && counterpart?.kind === 'text' ? [preview.data.text, counterpart.text] : null;
  const [before = '', after = ''] = (other?.isLater ? texts : texts?.toReversed()) ?? [];
  return (
    <section className="preview" aria-label="Preview">
      <div className="row toolbar">
        <strong className="clip grow">{lastSegment(shown.path)}</strong>
        {texts && <Check label="Changes" checked={compare} onChange={setCompare} />}
        {children}
      </div>
      <div className="preview-content" tabIndex={0}>
        <Loaded query={preview}>
          {(data) =>
            texts && compare ? (
              <Difference before={before} after={after} />
            ) : (
              <Content preview={data} name={shown.path} />
            )
          }
        </Loaded>
        {preview.data?.kind === 'text' && preview.data.truncated && (
          <small>Only the start of this file is shown.</small>
        )}
      </div>
    </section>
  );
}
