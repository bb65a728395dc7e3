import { useVirtualizer } from '@tanstack/react-virtual';
import {
  useEffect,
  useId,
  useMemo,
  useRef,
  useState,
  type KeyboardEvent,
  type MouseEvent,
  type ReactNode,
} from 'react';
import { Popover } from 'react-aria-components';
import { CommandMenu, type Command } from './Button';
import { keyAfter, only, select, type Selection } from './selection';

interface Props<T> {
  label: string;
  items: readonly T[];
  keyOf(item: T): string;
  heightOf(item: T): number;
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

/** A list that works as Finder's do. It is one tab stop, and only renders what is in view. */
export function SelectableList<T>(props: Props<T>): ReactNode {
  const {
    label,
    items,
    keyOf,
    heightOf,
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
  const rows = useVirtualizer({
    count: items.length,
    getScrollElement: () => scroller.current,
    getItemKey: useMemo(() => (index: number) => keys[index] ?? index, [keys]),
    estimateSize: (index) => heightOf(items[index] as T),
    overscan: 8,
  });
  const shown = rows.getVirtualItems();
  const first = shown[0]?.index ?? 0;
  const end = (shown.at(-1)?.index ?? -1) + 1;
  const cursorAt = keys.indexOf(selection.cursor ?? '');
  useEffect(() => onShown?.(items.slice(first, end)), [onShown, items, first, end]);
  useEffect(() => {
    if (cursorAt >= 0) rows.scrollToIndex(cursorAt === 1 ? 0 : cursorAt);
  }, [rows, cursorAt]);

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
    const next = hasCommandKey ? undefined : keyAfter(selectable, selection.cursor, event.key);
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
        className="virtual selectable-list"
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
          {shown.map(({ index, start, size }) => {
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
              <div
                key={key}
                id={`${id}-${index}`}
                role="row"
                aria-rowindex={index + 1}
                style={{ height: size, top: start }}
                {...handlers}
              >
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
