import { PoolbarError } from '../common/errors';

export function numberVariable(name: string, least: number, most: number): number | undefined {
  const text = process.env[name]?.trim();
  if (!text) return undefined;
  if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
  throw new PoolbarError('invalid', `${name} must be a whole number from ${least} to ${most}, not "${text}".`);
}

export const flagVariable = (name: string): boolean => /^(1|true|yes)$/i.test(process.env[name] ?? '');

/** How long a transfer may go without progress. */
export const stallSeconds = (): number => numberVariable('POOLBAR_STALL_SECONDS', 1, 86_400) ?? 900;
