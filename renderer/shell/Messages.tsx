import { X } from 'lucide-react';
import { useEffect, type ReactNode } from 'react';
import { ask, dismissToast, useStore } from '../store';
import { Button } from '../ui/Button';
import { Callout, FailureView } from '../ui/Feedback';
import { isCured } from '../ui/cures';

export function Notices(): ReactNode {
  const notices = useStore((store) => store.state.notices);
  return notices.map((text) => (
    <div className="notice" key={text}>
      <Callout
        tone="neutral"
        actions={<Button icon={X} label="Dismiss" quiet onPress={() => ask('notice.dismiss', { text })} />}
      >
        {text}
      </Callout>
    </div>
  ));
}

export function Toasts(): ReactNode {
  const toasts = useStore((store) => store.toasts);
  const pools = useStore(({ state }) => state.pools);
  useEffect(() => {
    for (const { id, failure } of toasts) if (failure?.cure && isCured(failure.cure, pools)) dismissToast(id);
  }, [toasts, pools]);
  return (
    <div className="toasts" aria-live="polite">
      {toasts.map(({ id, text, failure, actions }) => {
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
            tone="good"
            actions={
              buttons && (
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
