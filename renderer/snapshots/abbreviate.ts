/** Leaves out the middle of a name or path that would crowd out all else. */
export function abbreviate(text: string, limit = 60): string {
  const letters = [...text];
  return letters.length <= limit
    ? text
    : [...letters.slice(0, limit / 2), '…', ...letters.slice(1 - limit / 2)].join('');
}
