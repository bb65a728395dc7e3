import { useVirtualizer } from '@tanstack/react-virtual';
import {
  useEffect,
  useId,
  useLayoutEffect,
  useMemo,
  useRef,
  useState,
  type KeyboardEvent,
  type MouseEvent,
  type ReactNode,
  type RefObject,
} from 'react';
import { Popover } from 'react-aria-components';
import { CommandMenu, type Command } from './Button';
import { keyAfter, only, select, type Selection } from './selection';

interface Props<T> {
  label: string;
  items: readonly T[];
  keyOf(item: T): string;
  heightOf(item: T): number;
  /** Lays the items out side by side, each at least this wide. */
  tileWidth?: number;
  /** A heading can't be selected. */
  isHeading?(item: T): boolean;
  multiple?: boolean;
  selection: Selection;
  onSelect(selection: Selection): void;
  /** For a double click, or Enter. */
  onOpen?(item: T): void;
  /** Gets the keystrokes that the list has no use for, and says whether it had one. */
  onKey?(event: KeyboardEvent): boolean;
  onDragOut?(item: T): void;
  /** The right-click menu of what is selected. */
  commands?: Command[];
  /** Told which items are rendered, whenever that changes. */
  onShown?(items: T[]): void;
  children(item: T): ReactNode;
}

/** How many tiles fit side by side. */
function useColumns(scroller: RefObject<HTMLElement | null>, tileWidth: number | undefined): number {
  const [width, setWidth] = useState(0);
  useLayoutEffect(() => {
    const element = scroller.current;
    if (!element) return;
    const observer = new ResizeObserver(() => setWidth(element.offsetWidth));
    observer.observe(element);
    return () => observer.disconnect();
  }, [scroller]);
  return tileWidth ? Math.max(1, Math.floor(width / tileWidth)) : 1;
}

/** A list that works as Finder's do. It is one tab stop, and only renders what is in view. */
export function SelectableList<T>(props: Props<T>): ReactNode {
  const {
    label,
    items,
    keyOf,
    heightOf,
    tileWidth,
    isHeading,
    multiple = false,
    selection,
    onSelect,
    onShown,
    commands = [],
  } = props;
  const id = useId();
  const scroller = useRef<HTMLDivElement>(null);
  const pointer = useRef<HTMLSpanElement>(null);
  const [menuAt, setMenuAt] = useState<{ left: number; top: number } | null>(null);
  const keys = useMemo(() => items.map(keyOf), [items, keyOf]);
  const selectable = useMemo(() => items.filter((item) => !isHeading?.(item)).map(keyOf), [items, keyOf, isHeading]);
  const selected = useMemo(() => new Set(selection.keys), [selection.keys]);
  const columns = useColumns(scroller, tileWidth);
  const rows = useVirtualizer({
    count: Math.ceil(items.length / columns),
    getScrollElement: () => scroller.current,
    // The rows are measured again when this function changes, which a change between list and tiles must bring about.
    getItemKey: useMemo(() => (index: number) => `${tileWidth} ${keys[index * columns]}`, [keys, columns, tileWidth]),
    estimateSize: (index) => heightOf(items[index * columns] as T),
    overscan: tileWidth ? 1 : 8,
  });
  const shown = rows.getVirtualItems().flatMap(({ index: row, start, size }) =>
    keys.slice(row * columns, (row + 1) * columns).map((_, column) => ({
      index: row * columns + column,
      style: { height: size, top: start, left: `${(100 * column) / columns}%`, width: `${100 / columns}%` },
    })),
  );
  const first = shown[0]?.index ?? 0;
  const end = (shown.at(-1)?.index ?? -1) + 1;
  const cursorAt = keys.indexOf(selection.cursor ?? '');
  useEffect(() => onShown?.(items.slice(first, end)), [onShown, items, first, end]);
  useEffect(() => {
    if (cursorAt >= 0) rows.scrollToIndex(cursorAt === 1 ? 0 : Math.floor(cursorAt / columns));
  }, [rows, cursorAt, columns]);

  const choose = (key: string, event: KeyboardEvent | MouseEvent): void => {
    const toggle = event.type !== 'keydown' && (event.metaKey || event.ctrlKey);
    onSelect(multiple ? select(selection, selectable, key, { extend: event.shiftKey, toggle }) : only(key));
  };
  const openMenuAtCursor = (): void => {
    const row = document.getElementById(`${id}-${cursorAt}`)?.getBoundingClientRect();
    if (row) setMenuAt({ left: row.left + 40, top: row.bottom });
  };
  const onKeyDown = (event: KeyboardEvent): void => {
    // A menu's keystrokes bubble through React's tree.
    if (event.target !== event.currentTarget) return;
    const hasCommandKey = event.metaKey || event.ctrlKey;
    const next = hasCommandKey ? undefined : keyAfter(selectable, selection.cursor, event.key, tileWidth && columns);
    const current = items[cursorAt];
    if (next) choose(next, event);
    else if (multiple && hasCommandKey && event.key.toLowerCase() === 'a') onSelect({ ...selection, keys: selectable });
    else if (current && (event.key === 'Enter' || (hasCommandKey && event.key === 'ArrowDown')))
      props.onOpen?.(current);
    else if (event.key === 'ContextMenu' || (event.shiftKey && event.key === 'F10')) openMenuAtCursor();
    else if (!props.onKey?.(event)) return;
    event.preventDefault();
  };

  return (
    <>
      <div
        className={tileWidth ? 'virtual selectable-list tiles' : 'virtual selectable-list'}
        ref={scroller}
        role="grid"
        aria-label={label}
        aria-multiselectable={multiple}
        aria-rowcount={items.length}
        aria-activedescendant={cursorAt >= first && cursorAt < end ? `${id}-${cursorAt}` : undefined}
        tabIndex={0}
        onKeyDown={onKeyDown}
      >
        <div role="rowgroup" style={{ height: rows.getTotalSize() }}>
          {shown.map(({ index, style }) => {
            const item = items[index] as T;
            const key = keyOf(item);
            const handlers = !isHeading?.(item) && {
              'aria-selected': selected.has(key),
              draggable: props.onDragOut !== undefined,
              onClick: (event: MouseEvent) => choose(key, event),
              onDoubleClick: () => props.onOpen?.(item),
              onDragStart(event: MouseEvent): void {
                event.preventDefault();
                props.onDragOut?.(item);
              },
              onContextMenu(event: MouseEvent): void {
                event.preventDefault();
                if (!selected.has(key)) onSelect(only(key));
                setMenuAt({ left: event.clientX, top: event.clientY });
              },
            };
            return (
              <div key={key} id={`${id}-${index}`} role="row" aria-rowindex={index + 1} style={style} {...handlers}>
                <div role="gridcell">{props.children(item)}</div>
              </div>
            );
          })}
        </div>
      </div>
      <span ref={pointer} className="pointer" style={menuAt ?? undefined} />
      {menuAt && commands.length > 0 && (
        <Popover
          className="popover"
          triggerRef={pointer}
          isOpen
          onOpenChange={() => setMenuAt(null)}
          placement="bottom start"
          offset={2}
        >
          <CommandMenu aria-label={label} autoFocus="first" commands={commands} onClose={() => setMenuAt(null)} />
        </Popover>
      )}
    </>
  );
}
