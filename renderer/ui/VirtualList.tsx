import { useVirtualizer } from '@tanstack/react-virtual';
import { useEffect, useRef, type ReactNode } from 'react';

interface Props<T> {
  label: string;
  items: readonly T[];
  rowHeight: number;
  keyOf(item: T): string;
  /** Told which items are rendered, whenever that changes. */
  onShown?(items: T[]): void;
  children(item: T): ReactNode;
}

/** A list that only renders what is in view. Tabbing on scrolls it, so every row can be reached. */
export function VirtualList<T>({ label, items, rowHeight, keyOf, onShown, children }: Props<T>): ReactNode {
  const scroller = useRef<HTMLDivElement>(null);
  const rows = useVirtualizer({
    count: items.length,
    getScrollElement: () => scroller.current,
    estimateSize: () => rowHeight,
    overscan: 8,
  });
  const shown = rows.getVirtualItems();
  const [first, end] = [shown[0]?.index ?? 0, (shown.at(-1)?.index ?? -1) + 1];
  useEffect(() => onShown?.(items.slice(first, end)), [onShown, items, first, end]);
  return (
    <div className="virtual" ref={scroller} role="group" aria-label={label} tabIndex={0}>
      <ul style={{ height: rows.getTotalSize() }}>
        {shown.map(({ index, start }) => {
          const item = items[index] as T;
          return (
            <li
              key={keyOf(item)}
              aria-posinset={index + 1}
              aria-setsize={items.length}
              style={{ height: rowHeight, top: start }}
            >
              {children(item)}
            </li>
          );
        })}
      </ul>
    </div>
  );
}
