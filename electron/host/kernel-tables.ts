import { readFileSync } from 'node:fs';

/**
 * Reads one of Linux's tables that the service looks at every few seconds. They come from the kernel's memory, so this
 * can't wait on a mount, and an asynchronous read would wake three threads five times each.
 */
export const readKernelTable = (name: 'partitions' | 'self/mounts'): string => readFileSync(`/proc/${name}`, 'utf8');
