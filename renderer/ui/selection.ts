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
const STEPS: Record<string, number> = {
  ArrowDown: 1,
  ArrowUp: -1,
  PageDown: PAGE,
  PageUp: -PAGE,
  End: Infinity,
  Home: -Infinity,
};

/** The key that a keystroke moves to, if it is one that moves. */
export function keyAfter(all: readonly string[], cursor: string | null, keystroke: string): string | undefined {
  const step = STEPS[keystroke];
  if (step === undefined) return undefined;
  return all[Math.max(0, Math.min(all.length - 1, all.indexOf(cursor ?? '') + step))];
}
