import type { ReactNode } from 'react';

export const UnreadableDiskHint = (): ReactNode =>
  navigator.userAgent.includes('Macintosh') && (
    <p className="muted">
      macOS may call a ZFS disk unreadable when you plug it in. Choose Ignore: Initialize would erase the pool.
    </p>
  );
