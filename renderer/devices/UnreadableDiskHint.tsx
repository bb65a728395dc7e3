import type { ReactNode } from 'react';
import { isOnMac } from '../ui/platform';

export const UnreadableDiskHint = (): ReactNode =>
  isOnMac() && (
    <p className="muted">
      macOS may call a ZFS disk unreadable when you plug it in. Choose Ignore: Initialize would erase the pool.
    </p>
  );
