import type { ReactNode } from 'react';
import { count } from '../../electron/common/text';

/** How many like things a row stands for, if it is more than one. */
export const Times = ({ amount }: { amount: number }): ReactNode =>
  amount > 1 && <span className="badge">{count(amount, 'time')}</span>;
