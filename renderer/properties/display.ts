import { formatSize } from '../../electron/common/format';
import { exactTime } from '../ui/Values';
import type { Editor } from './catalog';

const NO_LIMIT = '18446744073709551615';

export const isUnset = (value: string, editor: Editor): boolean =>
  ['-', '', NO_LIMIT].includes(value) || (value === '0' && (editor === 'size' || editor === 'number'));

/** ZFS's exact value, for people. */
export function displayValue(name: string, value: string, editor: Editor): string {
  if (isUnset(value, editor)) return 'none';
  if (!/^\d+$/.test(value)) return value;
  if (editor === 'size' || editor === 'bytes' || name === 'recordsize') return formatSize(Number(value));
  if (editor === 'time') return exactTime(Number(value) * 1000);
  return editor === 'percent' ? `${value}%` : value;
}
