import { useEffect, useState, type Dispatch, type SetStateAction } from 'react';
import { useStore, type View } from './store';

// The app closes a page that has long been hidden. Its place lets the next page go on from there.

interface Place {
  view: View;
  values: Record<string, unknown>;
}

const values: Place['values'] = {};
let earlierValues: Place['values'] = {};

/** Null while the page holds something that a new one would lack. */
export function placeOfPage(): string | null {
  const { view, sheet, toasts, inspectingDrop } = useStore.getState();
  if (sheet || toasts.length > 0 || inspectingDrop || view.screen === 'terminal') return null;
  return JSON.stringify({ view, values } satisfies Place);
}

export function returnToPlace(): void {
  const text = new URLSearchParams(location.search).get('place');
  if (!text) return;
  const place = JSON.parse(text) as Place;
  earlierValues = place.values;
  useStore.setState({ view: place.view });
  useStore.subscribe(({ view }) => view !== place.view && (earlierValues = {}));
}

/** Like `useState`, for a value that is part of the place. */
export function usePlace<T>(name: string, initial: T): [T, Dispatch<SetStateAction<T>>] {
  const [value, setValue] = useState((earlierValues[name] as T | undefined) ?? initial);
  useEffect(() => {
    values[name] = value;
    delete earlierValues[name];
    return () => void delete values[name];
  }, [name, value]);
  return [value, setValue];
}
