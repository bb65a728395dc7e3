import type { ComponentProps, ReactNode } from 'react';
import { TextField } from '../ui/Fields';

export const addressProblem = (text: string): string | null =>
  /^\S+:[A-Za-z]/.test(text.trim()) ? null : 'Type it as user@host:pool/dataset.';

/** For a dataset on another machine. */
export function AddressField(field: Omit<ComponentProps<typeof TextField>, 'label'>): ReactNode {
  return (
    <TextField {...field} label="Address" placeholder="user@host:pool/dataset" problem={addressProblem(field.value)} />
  );
}
