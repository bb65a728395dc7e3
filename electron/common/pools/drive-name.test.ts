import { expect, test } from 'vitest';
import { driveNameOf } from './drive-name';

test.each([
  [['/Volumes/My Passport/Backups/vault.zpool'], 'My Passport'],
  [['/media/ada/USB/vault.zpool'], 'USB'],
  [['/run/media/ada/USB/a', '/run/media/ada/USB/b'], 'USB'],
  [['/media/usb0/vault.zpool'], 'usb0'],
  [['/mnt/spare/deep/vault.zpool'], 'spare'],
  [['/Volumes/One/a', '/Volumes/Two/b'], 'vault'],
  [['/Volumes/One/a', '/home/ada/b'], 'vault'],
  [['/mnt/vault.zpool'], 'vault'],
  [['/dev/sdb1'], 'vault'],
  [[], 'vault'],
])('the pool vault on %j is on %s', (paths, name) => expect(driveNameOf('vault', paths)).toBe(name));
