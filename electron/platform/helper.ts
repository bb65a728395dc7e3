const onMac = process.platform === 'darwin';

/** Where the mount helper is installed. Keep in step with electron/host/helper/poolbar-helper. */
export const INSTALLED_HELPER = onMac ? '/Library/PrivilegedHelperTools/poolbar-helper' : '/usr/libexec/poolbar-helper';

export const SYSTEM_MOUNT_ROOT = onMac ? '/Volumes' : '/mnt';

export const HELPER_EXPLANATION =
  `To show pools in ${SYSTEM_MOUNT_ROOT} and to use real disks, Poolbar installs a small helper that runs as root ` +
  `(${INSTALLED_HELPER}) and a sudo rule that lets you run it without a password. It can only mount and unmount ` +
  'your pools, make their folders, and lend you a disk that is not in use. Without it, pools appear in ~/Pools.';
