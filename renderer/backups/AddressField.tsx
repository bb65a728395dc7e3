import type { ComponentProps, ReactNode } from 'react';
import { farAddressOf } from '../../electron/common/backups/address';
import { TextField } from '../ui/Fields';

export const addressProblem = (text: string): string | null =>
  farAddressOf(text.trim()) ? null : 'Type it as user@host:pool/dataset.';

/** A field for a dataset on another machine. */
export function AddressField(field: Omit<ComponentProps<typeof TextField>, 'label'>): ReactNode {
  return (
    <TextField {...field} label="Address" placeholder="user@host:pool/dataset" problem={addressProblem(field.value)} />
  );
}
