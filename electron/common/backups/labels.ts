import { timeStamp } from '../format';

// A backup's snapshots are called backup-TIME-TAG. The tag tells one target's snapshots and bookmarks from another's.

const BACKUP_LABEL = /^backup-[\d.-]+-([\da-f]{6})$/;

export const backupLabel = (tag: string, now = new Date()): string =>
  `backup-${timeStamp(now)}.${`${now.getTime()}`.slice(-3)}-${tag}`;

export const BACKUP_LABEL_LENGTH = backupLabel('000000').length;

/** The target's tag in a label. Null for a label that no backup made. */
export const tagInLabel = (label: string): string | null => BACKUP_LABEL.exec(label)?.[1] ?? null;
