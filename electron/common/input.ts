// Sizes and paths as people type and paste them.

export type ParsedSize = { bytes: number } | { choices: number[] } | { problem: string };

const PREFIXES = 'bkmgtp';

/** The values that a number could mean, given that comma and point swap roles between countries. */
function readings(digits: string): number[] {
  const plain = digits.replace(/(?<=\d)[\s'’](?=\d{3})/g, '');
  const found = [
    /^(\d+|[1-9]\d{0,2}(,\d{3})+)?(\.\d*)?$/.test(plain) ? Number(plain.replaceAll(',', '')) : NaN,
    /^(\d+|[1-9]\d{0,2}(\.\d{3})+)?(,\d*)?$/.test(plain) ? Number(plain.replaceAll('.', '').replace(',', '.')) : NaN,
  ];
  return [...new Set(found.filter(Number.isFinite))].sort((a, b) => a - b);
}

/** Parses a typed size. As in ZFS, G, GB and GiB all mean 1024³ bytes. */
export function parseSize(typed: string): ParsedSize {
  const text = typed.normalize('NFKC').trim().toLowerCase();
  const [, digits = '', unit] =
    /^([\d.,'’\s]*\d[.,]?)\s*(?:(b)(?:ytes?)?|([kmgtp])(?:i?[bo]|i|[a-z]{3}bytes?|igs?)?)?$/
      .exec(text)
      ?.filter((part) => part !== undefined) ?? [];
  const amounts = digits ? readings(digits) : [];
  if (amounts.length === 0) return { problem: 'Type a number and a unit, such as 10 GB or 1.5 TB.' };
  // Nobody wants a quota of 10 bytes.
  const powers = unit
    ? [PREFIXES.indexOf(unit)]
    : amounts.every((amount) => amount === 0 || amount >= 1 << 20)
      ? [0]
      : [2, 3, 4];
  const choices = amounts.flatMap((amount) => powers.map((power) => Math.round(amount * 1024 ** power)));
  const possible = choices.filter(Number.isSafeInteger);
  if (possible.length === 0) return { problem: 'That is too large.' };
  return choices.length === 1 && possible[0] !== undefined ? { bytes: possible[0] } : { choices: possible };
}

/** Returns an absolute path, or null. */
export function parsePath(typed: string, home: string): string | null {
  let path = typed.trim();
  const quoted = /^(?:"(.*)"|'(.*)'|“(.*)”|‘(.*)’)$/s.exec(path);
  if (quoted) path = quoted.slice(1).join('');
  // A terminal pastes a path with its spaces escaped.
  else if (path.includes('\\ ') && !/(^|[^\\]) /.test(path)) path = path.replace(/\\(.)/gs, '$1');
  if (/^file:\/\//i.test(path)) {
    path = path.replace(/^file:\/\/(localhost)?/i, '');
    try {
      path = decodeURIComponent(path);
    } catch {
      // A lone % is just a character.
    }
  }
  path = path.replace(/^~(?=\/|$)/, () => home);
  return path.startsWith('/') ? path.replace(/\/{2,}/g, '/').replace(/(?<=.)\/$/, '') : null;
}
