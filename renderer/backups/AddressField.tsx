import type { ComponentProps, ReactNode } from 'react';
import { tryParseAddress, type Address } from '../../electron/common/backups/address';
import { TextField } from '../ui/Fields';

/** Null unless the text names a dataset on another machine. */
export function remoteAddress(text: string): Extract<Address, { kind: 'ssh' }> | null {
  const address = tryParseAddress(text.trim());
  return address?.kind === 'ssh' ? address : null;
}

export const addressProblem = (text: string): string | null =>
  remoteAddress(text) ? null : 'Type it as user@host:pool/dataset.';

/** A field for a dataset on another machine. */
export function AddressField(field: Omit<ComponentProps<typeof TextField>, 'label'>): ReactNode {
  return (
    <TextField {...field} label="Address" placeholder="user@host:pool/dataset" problem={addressProblem(field.value)} />
  );
}
