/** What is selected in a list, where a range begins, and where the keyboard is. */
export interface Selection {
  keys: readonly string[];
  anchor: string | null;
  cursor: string | null;
}

export const NO_SELECTION: Selection = { keys: [], anchor: null, cursor: null };

export const only = (key: string): Selection => ({ keys: [key], anchor: key, cursor: key });

/** Selects as Finder does: Shift extends from the anchor, and Command or Control adds or takes away one. */
export function select(
  selection: Selection,
  all: readonly string[],
  key: string,
  { extend, toggle }: { extend: boolean; toggle: boolean },
): Selection {
  const from = all.indexOf(selection.anchor ?? '');
  const to = all.indexOf(key);
  if (extend && from >= 0)
    return { ...selection, keys: all.slice(Math.min(from, to), Math.max(from, to) + 1), cursor: key };
  if (!toggle) return only(key);
  const others = selection.keys.filter((each) => each !== key);
  return { ...only(key), keys: others.length < selection.keys.length ? others : [...others, key] };
}

const PAGE = 10;
const ROWS_OF_TILES_IN_PAGE = 3;

/** How far each keystroke moves. `columns` is given where the items are tiles. */
function stepsFor(columns?: number): Record<string, number> {
  const row = columns ?? 1;
  const page = columns ? columns * ROWS_OF_TILES_IN_PAGE : PAGE;
  const steps = { ArrowDown: row, ArrowUp: -row, PageDown: page, PageUp: -page, End: Infinity, Home: -Infinity };
  return columns ? { ...steps, ArrowRight: 1, ArrowLeft: -1 } : steps;
}

/** The key that a keystroke moves to, if it is one that moves. */
export function keyAfter(
  all: readonly string[],
  cursor: string | null,
  keystroke: string,
  columns?: number,
): string | undefined {
  const step = stepsFor(columns)[keystroke];
  if (step === undefined) return undefined;
  const from = all.indexOf(cursor ?? '');
  if (from < 0 && keystroke === 'ArrowDown') return all[0];
  return all[Math.max(0, Math.min(all.length - 1, from + step))];
}
