// The mount helper is installed as root, so an upgrade leaves the old one in place until the user renews it.

const FIRST_VERSION_WITH = { 'fuse mounts': 2, 'nfs addresses': 2, smart: 3 };

/** `version` is null for a helper that may not be run. */
export const helperSupports = (version: number | null, feature: keyof typeof FIRST_VERSION_WITH): boolean =>
  (version ?? 0) >= FIRST_VERSION_WITH[feature];
