import { CircleCheck, Info, LoaderCircle, OctagonAlert, TriangleAlert, type LucideIcon } from 'lucide-react';
import type { ReactNode } from 'react';
import type { Health } from '../../electron/common/pools/health';
import type { Failure } from '../../electron/contract/state';
import type { Query } from '../service';
import { CureButton } from './cures';

export type Tone = Health['tone'];
const ICONS: Record<Tone, LucideIcon> = { good: CircleCheck, warning: TriangleAlert, bad: OctagonAlert, neutral: Info };

export function ToneIcon({ tone }: { tone: Tone }): ReactNode {
  const Icon = ICONS[tone];
  return <Icon className={`tone-${tone}`} aria-hidden />;
}

export function Callout({
  tone,
  actions,
  children,
}: {
  tone: Tone;
  actions?: ReactNode;
  children: ReactNode;
}): ReactNode {
  return (
    <div className={`callout ${tone}`} role={tone === 'bad' ? 'alert' : undefined}>
      <ToneIcon tone={tone} />
      <div className="grow">{children}</div>
      {actions && <div className="row">{actions}</div>}
    </div>
  );
}

export function Disclosure({ summary, text }: { summary: string; text: string }): ReactNode {
  return (
    <details>
      <summary>{summary}</summary>
      <pre>{text}</pre>
    </details>
  );
}

export function FailureView({ failure, actions }: { failure: Failure; actions?: ReactNode }): ReactNode {
  const buttons = (
    <>
      {failure.cure && <CureButton cure={failure.cure} />}
      {actions}
    </>
  );
  return (
    <Callout tone="bad" actions={buttons}>
      {failure.message}
      {failure.detail && <Disclosure summary="Details" text={failure.detail} />}
    </Callout>
  );
}

export function Spinner({ label }: { label: string }): ReactNode {
  return (
    <span className="spinner">
      <LoaderCircle aria-hidden />
      {label}
    </span>
  );
}

/** With a label it is a progress bar; without, it only illustrates a figure beside it. */
export function Bar({ fraction, tone, label }: { fraction: number; tone?: Tone; label?: string }): ReactNode {
  const role = label ? { role: 'progressbar', 'aria-label': label, 'aria-valuenow': Math.floor(fraction * 100) } : {};
  return (
    <span className="bar" {...role}>
      <span className={tone} style={{ width: `${Math.min(100, fraction * 100)}%` }} />
    </span>
  );
}

export function Empty({
  icon: Icon,
  title,
  children,
}: {
  icon: LucideIcon;
  title: string;
  children?: ReactNode;
}): ReactNode {
  return (
    <div className="empty">
      <Icon aria-hidden />
      <strong>{title}</strong>
      {children}
    </div>
  );
}

/** Shows a query's loading and failed states, so that a screen only describes its loaded one. */
export function Loaded<T>({
  query,
  label = 'Loading…',
  failed = (failure) => <FailureView failure={failure} />,
  children,
}: {
  query: Query<T>;
  label?: string;
  failed?: (failure: Failure) => ReactNode;
  children: (data: T) => ReactNode;
}): ReactNode {
  if (query.failure) return failed(query.failure);
  if (query.data !== undefined) return children(query.data);
  return (
    <div className="empty">
      <Spinner label={label} />
    </div>
  );
}
