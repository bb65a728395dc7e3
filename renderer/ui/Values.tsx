import type { ReactNode } from 'react';
import { formatAge, formatSize } from '../../electron/common/format';
import { count } from '../../electron/common/text';

// Values for people, with the exact one on hover.

export const Size = ({ bytes }: { bytes: number }): ReactNode => (
  <span title={count(bytes, 'byte')}>{formatSize(bytes)}</span>
);

export const exactTime = (time: number): string =>
  new Date(time).toLocaleString(undefined, { dateStyle: 'medium', timeStyle: 'medium' });

export const Age = ({ time }: { time: number }): ReactNode => <span title={exactTime(time)}>{formatAge(time)}</span>;
