import { X } from 'lucide-react';
import { useEffect, useState, type ReactNode } from 'react';
import { count } from '../../electron/common/text';
import { ask, dismissToast, useStore } from '../store';
import { Button } from '../ui/Button';
import { Callout, FailureView } from '../ui/Feedback';
import { Age } from '../ui/Values';
import { isCured } from '../ui/cures';

/** One notice is shown whole. Several fold into one line, with the newest in view. */
export function Notices(): ReactNode {
  const { notices, noticeTimes } = useStore((store) => store.state);
  const [isOpen, setIsOpen] = useState(false);
  const newestFirst = notices.toReversed().sort((a, b) => (noticeTimes[b] ?? 0) - (noticeTimes[a] ?? 0));
  const [newest] = newestFirst;
  if (isOpen && notices.length < 2) setIsOpen(false);
  if (newest === undefined) return null;
  const dismiss = (label: string, texts: string[]): ReactNode => (
    <Button icon={X} label={label} quiet onPress={() => texts.forEach((text) => ask('notice.dismiss', { text }))} />
  );
  const age = (text: string): ReactNode => (
    <span className="muted notice-age">{noticeTimes[text] && <Age time={noticeTimes[text]} />}</span>
  );
  if (notices.length === 1) {
    return (
      <div className="notice">
        <Callout
          tone="neutral"
          actions={
            <>
              {age(newest)}
              {dismiss('Dismiss', notices)}
            </>
          }
        >
          {newest}
        </Callout>
      </div>
    );
  }
  const actions = (
    <>
      <Button quiet aria-expanded={isOpen} onPress={() => setIsOpen(!isOpen)}>
        {isOpen ? 'Show less' : `${notices.length - 1} more`}
      </Button>
      {dismiss('Dismiss all', notices)}
    </>
  );
  return (
    <div className="notice">
      <Callout tone="neutral" actions={actions}>
        <span className="clip">{isOpen ? count(notices.length, 'notice') : newest.replaceAll('\n', ' ')}</span>
        <ul className="notice-list" aria-label="Notices" hidden={!isOpen}>
          {newestFirst.map((text) => (
            <li className="entry centred" key={text}>
              <span className="grow">{text}</span>
              {age(text)}
              {dismiss('Dismiss', [text])}
            </li>
          ))}
        </ul>
      </Callout>
    </div>
  );
}

export function Toasts(): ReactNode {
  const toasts = useStore((store) => store.toasts);
  const pools = useStore(({ state }) => state.pools);
  useEffect(() => {
    for (const { id, failure } of toasts) if (failure?.cure && isCured(failure.cure, pools)) dismissToast(id);
  }, [toasts, pools]);
  return (
    <div className="toasts" aria-live="polite">
      {toasts.map(({ id, text, failure, isPartial, actions }) => {
        const buttons = actions?.map(({ label, run }) => (
          <Button
            key={label}
            onPress={() => {
              dismissToast(id);
              run();
            }}
          >
            {label}
          </Button>
        ));
        const dismiss = <Button icon={X} label="Dismiss" quiet onPress={() => dismissToast(id)} />;
        return failure ? (
          <FailureView key={id} failure={failure} actions={dismiss} />
        ) : (
          <Callout
            key={id}
            tone={isPartial ? 'warning' : 'good'}
            actions={
              (buttons || isPartial) && (
                <>
                  {buttons}
                  {dismiss}
                </>
              )
            }
          >
            {text}
          </Callout>
        );
      })}
    </div>
  );
}
