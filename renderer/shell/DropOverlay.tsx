import { useEffect, useState, type ReactNode } from 'react';
import { bridge } from '../service';
import { useStore } from '../store';
import { Spinner } from '../ui/Feedback';
import { handleDrop } from './drop';

/** A pool's entry in the sidebar counts as that pool, and so does its screen. */
function poolAt(target: EventTarget | null, shownPool: string | undefined): string | undefined {
  const element = target instanceof Element ? target : null;
  return element?.closest('main') ? shownPool : element?.closest<HTMLElement>('[data-pool]')?.dataset.pool;
}

/** Makes the whole window a drop target. */
export function DropOverlay({ shownPool }: { shownPool?: string }): ReactNode {
  const [dragging, setDragging] = useState(false);
  const [pool, setPool] = useState<string>();
  const inspecting = useStore((store) => store.inspectingDrop);
  useEffect(() => {
    const listening = new AbortController();
    const on = (type: 'dragover' | 'dragleave' | 'drop', listener: (event: DragEvent) => void): void =>
      window.addEventListener(
        type,
        (event) => {
          if (!event.dataTransfer?.types.includes('Files')) return;
          event.preventDefault();
          listener(event);
        },
        listening,
      );
    on('dragover', ({ target }) => {
      setDragging(true);
      setPool(poolAt(target, shownPool));
    });
    on('dragleave', (event) => setDragging(event.relatedTarget !== null));
    on('drop', ({ dataTransfer, target }) => {
      setDragging(false);
      void handleDrop([...(dataTransfer?.files ?? [])].map(bridge.pathOf).filter(Boolean), poolAt(target, shownPool));
    });
    return () => listening.abort();
  }, [shownPool]);
  if (!dragging && !inspecting) return null;
  return (
    <div className="drop-overlay" role="status">
      <p>
        {inspecting ? (
          <Spinner label="Looking at what you dropped…" />
        ) : (
          `Drop it ${pool ? `on ${pool}` : 'here'}. Poolbar looks before it acts.`
        )}
      </p>
    </div>
  );
}
