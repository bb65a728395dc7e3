import { PoolbarError } from '../errors';

// A file of NAME=value lines, as people save a store's keys. Nothing in it is run or expanded.

const ASSIGNMENT = /^(?:export\s+)?([A-Za-z_]\w*)\s*=\s*(.*)$/;
const SINGLE_QUOTED = /^((?:'[^']*'|\\')+)\s*;?\s*(?:#.*)?$/;
const DOUBLE_QUOTED = /^"((?:[^"\\]|\\.)*)"\s*;?\s*(?:#.*)?$/;
/** A word processor turns quotes into these. */
const CURLY_QUOTED = /^[“‘„](.*)[”’“]\s*(?:#.*)?$/;

/** Null if a quote is not closed. */
function valueOf(text: string): string | null {
  if (text.startsWith("'")) return SINGLE_QUOTED.exec(text)?.[1]?.replace(/'([^']*)'|\\(')/g, '$1$2') ?? null;
  if (text.startsWith('"')) return DOUBLE_QUOTED.exec(text)?.[1]?.replace(/\\(["\\$`])/g, '$1') ?? null;
  return CURLY_QUOTED.exec(text)?.[1] ?? text.replace(/\s+#.*|^#\s.*/, '');
}

/** An error names the line by its number alone, since it may hold a key. */
export function parseEnvFile(text: string, path: string): Record<string, string> {
  const entries = text.split(/\r\n?|\n/).flatMap((typed, at): [string, string][] => {
    const line = typed.trim();
    if (line === '' || line.startsWith('#')) return [];
    const [, name, rest = ''] = ASSIGNMENT.exec(line) ?? [];
    const value = valueOf(rest);
    if (name && value !== null && !value.includes('\0')) return [[name, value]];
    const fault = name && value === null ? 'has a quote that is not closed' : 'is not of the form NAME=value';
    throw new PoolbarError('invalid', `Line ${at + 1} of ${path} ${fault}.`);
  });
  return Object.fromEntries(entries);
}

/** Text that `parseEnvFile` and a shell read alike. */
export const formatEnvFile = (variables: Record<string, string>): string =>
  Object.entries(variables)
    .map(([name, value]) => `export ${name}='${value.replaceAll("'", "'\\''")}'\n`)
    .join('');
