import type { ComponentProps, ReactNode } from 'react';
import { TextField } from './Fields';

export const isCount = (text: string): boolean => /^\d{1,5}$/.test(text.trim());

export function CountField(field: ComponentProps<typeof TextField>): ReactNode {
  return <TextField {...field} inputMode="numeric" problem={isCount(field.value) ? null : 'Type a whole number.'} />;
}
