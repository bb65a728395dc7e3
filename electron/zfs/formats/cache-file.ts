import { fromBytes } from '../../common/bytes';

// A cache file is a name-value list in the machine's own byte order. Its strings end in zero bytes,
// and that is all we need of it.

export const isCacheFile = (content: Buffer): boolean => content.includes('vdev_tree\0');

export const pathsInCacheFile = (content: Buffer): string[] =>
  fromBytes(content)
    .split('\0')
    .filter((text) => text.startsWith('/'));
