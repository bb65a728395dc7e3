import { useEffect, useState } from 'react';

const TYPING_PAUSE_MS = 350;

/** A value as it was when it last held still. */
export function useSettled<T>(value: T, milliseconds = TYPING_PAUSE_MS): T {
  const [settled, setSettled] = useState(value);
  useEffect(() => {
    const changing = setTimeout(() => setSettled(value), milliseconds);
    return () => clearTimeout(changing);
  }, [value, milliseconds]);
  return settled;
}
