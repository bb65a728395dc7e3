import { useEffect, useState, type ReactNode } from 'react';
import { bridge } from '../service';
import { useStore } from '../store';
import { Spinner } from '../ui/Feedback';
import { handleDrop } from './drop';

/** Makes the whole window a drop target. */
export function DropOverlay(): ReactNode {
  const [dragging, setDragging] = useState(false);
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
    on('dragover', () => setDragging(true));
    on('dragleave', (event) => setDragging(event.relatedTarget !== null));
    on('drop', ({ dataTransfer }) => {
      setDragging(false);
      void handleDrop([...(dataTransfer?.files ?? [])].map(bridge.pathOf).filter(Boolean));
    });
    return () => listening.abort();
  }, []);
  if (!dragging && !inspecting) return null;
  return (
    <div className="drop-overlay" role="status">
      <p>
        {inspecting ? <Spinner label="Looking at what you dropped…" /> : 'Drop it here. Poolbar looks before it acts.'}
      </p>
    </div>
  );
}
