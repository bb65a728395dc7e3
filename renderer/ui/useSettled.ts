import { useEffect, useState } from 'react';

/** A value as it was when typing last paused. */
export function useSettled<T>(value: T): T {
  const [settled, setSettled] = useState(value);
  useEffect(() => {
    const typing = setTimeout(() => setSettled(value), 350);
    return () => clearTimeout(typing);
  }, [value]);
  return settled;
}
