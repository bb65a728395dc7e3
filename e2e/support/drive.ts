import { rmSync, writeFileSync } from 'node:fs';
import { project, sudo } from './install';

/** Mounts a file system of its own in the work folder, which counts as another drive, and returns its folder. */
export async function plugInDrive(install, name, size = '2G') {
  const folder = `${install.work}/${name}`;
  await install.sh(`mkdir "$1"; ${sudo} mount -t tmpfs -o size=${size},uid=$UID drive "$1"`, folder);
  install.afterTest(() => install.sh(`${sudo} umount -l "$1"`, folder));
  return folder;
}

/** A loop device has no SMART, so smartctl's place is taken by what it printed for an emulated disk that fails. */
export function giveFailingSmart(install) {
  const captured = `${project}/electron/host/disks/captured/smart-nvme-failing.json`;
  writeFileSync(`${install.bin}/smartctl`, `#!/bin/sh\ncat '${captured}'\n`, { mode: 0o755 });
  install.afterTest(() => rmSync(`${install.bin}/smartctl`));
}
