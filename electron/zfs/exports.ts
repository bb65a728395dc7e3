import { toBytes } from '../common/bytes';

/** Every byte but the plainest is written in octal, so a path can't become syntax. */
export const exportPath = (path: string): string =>
  toBytes(path)
    .toString('latin1')
    .replace(/[^\w/.-]/g, (byte) => `\\${byte.charCodeAt(0).toString(8).padStart(3, '0')}`);

export interface ExportOptions {
  /** Accept unreserved source ports, which lets in any user who can reach the port. */
  anySourcePort: boolean;
  /** Mounts where every client acts as root, to read the files of another system's users. */
  asRoot: string[];
  /** The folders of volumes, whose file system has no id of its own. */
  volumes?: { path: string; id: string }[];
}

/** The mount root is the NFSv4 root. Pools, datasets and snapshots below it are reached by `crossmnt`. */
export function exportsFile(mountRoot: string, { anySourcePort, asRoot, volumes = [] }: ExportOptions): string {
  const options = `rw,sync,crossmnt,no_subtree_check,${anySourcePort ? 'insecure' : 'secure'}`;
  const root = `${exportPath(mountRoot)} *(${options},no_root_squash,fsid=0)\n`;
  const ofVolumes = volumes
    .map(({ path, id }) => `${exportPath(path)} *(${options},no_root_squash,fsid=${id})\n`)
    .join('');
  return (
    root +
    ofVolumes +
    asRoot.map((path) => `${exportPath(path)} *(${options},all_squash,anonuid=0,anongid=0)\n`).join('')
  );
}
