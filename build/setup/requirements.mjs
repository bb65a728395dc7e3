// What each task needs of a Linux system, and which package brings it. Nothing here looks at the system.

/** @typedef {'apt' | 'dnf' | 'pacman'} Manager */

/**
 * @typedef {object} Requirement "a|b" means that either will do.
 * @property {string} [program] If it is found, no package is installed.
 * @property {string} [apt]
 * @property {string} [dnf]
 * @property {string} [pacman]
 */

/** @param {string} program @param {string} [name] @returns {Requirement} */
const everywhere = (program, name = program) => ({ program, apt: name, dnf: name, pacman: name });

/** @param {string[]} names @returns {Requirement[]} */
const onlyWithApt = (...names) => names.map((apt) => ({ apt }));

/** @type {Requirement} */
const QEMU =
  process.arch === 'arm64'
    ? {
        program: 'qemu-system-aarch64',
        apt: 'qemu-system-arm',
        dnf: 'qemu-system-aarch64-core',
        pacman: 'qemu-system-aarch64',
      }
    : { program: 'qemu-system-x86_64', apt: 'qemu-system-x86', dnf: 'qemu-system-x86-core', pacman: 'qemu-system-x86' };

const CONTAINER_ENGINE = { program: 'podman|docker', dnf: 'podman', pacman: 'podman' };

/** @satisfies {Record<string, Requirement[]>} */
const REQUIREMENTS = {
  vm: [
    QEMU,
    everywhere('fusermount3', 'fuse3'),
    { program: 'ssh', apt: 'openssh-client', dnf: 'openssh-clients', pacman: 'openssh' },
    everywhere('restic'),
  ],
  app: [
    { apt: 'libgtk-3-0t64|libgtk-3-0', dnf: 'gtk3', pacman: 'gtk3' },
    { apt: 'libnss3', dnf: 'nss', pacman: 'nss' },
    { apt: 'libasound2t64|libasound2', dnf: 'alsa-lib', pacman: 'alsa-lib' },
    { apt: 'libnotify4', dnf: 'libnotify', pacman: 'libnotify' },
    { apt: 'libsecret-1-0', dnf: 'libsecret', pacman: 'libsecret' },
    { apt: 'libgbm1', dnf: 'mesa-libgbm', pacman: 'mesa' },
    everywhere('xdg-open', 'xdg-utils'),
    everywhere('unzip'),
  ],
  // Without gpg, mmdebstrap can't tell that it must name Debian's keyring.
  image: [
    ...onlyWithApt('mmdebstrap', 'debian-archive-keyring', 'gpg', 'uidmap'),
    CONTAINER_ENGINE,
    everywhere('cpio'),
  ],
  // Also for an apt whose mmdebstrap is too old.
  engine: [{ ...CONTAINER_ENGINE, apt: 'podman' }],
  // node-pty is compiled at its install.
  checkout: [
    everywhere('make'),
    { program: 'g++', apt: 'g++', dnf: 'gcc-c++', pacman: 'gcc' },
    { ...everywhere('python3'), pacman: 'python' },
  ],
  // Unit tests compare with systemd-escape, and send commands through other machines' login shells.
  checks: [
    { ...everywhere('shellcheck'), dnf: 'ShellCheck' },
    everywhere('systemd-escape', 'systemd'),
    everywhere('fish'),
    everywhere('tcsh'),
  ],
  tests: [
    { program: 'xvfb-run', apt: 'xvfb', dnf: 'xorg-x11-server-Xvfb', pacman: 'xorg-server-xvfb' },
    { program: 'xauth', apt: 'xauth', dnf: 'xorg-x11-xauth', pacman: 'xorg-xauth' },
    { ...everywhere('dbus-run-session', 'dbus'), dnf: 'dbus-daemon' },
    { program: 'ps', apt: 'procps', dnf: 'procps-ng', pacman: 'procps-ng' },
    { ...everywhere('ip', 'iproute2'), dnf: 'iproute' },
    { ...everywhere('sfdisk', 'util-linux'), apt: 'fdisk' },
    { ...everywhere('nfs-ls', 'libnfs-utils'), pacman: 'libnfs' },
    { apt: 'fonts-inter', dnf: 'rsms-inter-fonts', pacman: 'inter-font' },
    { ...everywhere('sshd', 'openssh-server'), pacman: 'openssh' },
    everywhere('mkfs.ext4', 'e2fsprogs'),
    everywhere('gnome-keyring-daemon', 'gnome-keyring'),
    everywhere('systemd-analyze', 'systemd'),
    everywhere('sudo'),
    everywhere('lsof'),
    everywhere('socat'),
    everywhere('git'),
    everywhere('zsh'),
    { ...everywhere('smbclient'), dnf: 'samba-client' },
    { ...everywhere('qemu-io', 'qemu-img'), apt: 'qemu-utils' },
    // For e2e/support/habits.sh.
    everywhere('setfattr', 'attr'),
    everywhere('setfacl', 'acl'),
    everywhere('rsync'),
    { ...everywhere('sqlite3', 'sqlite'), apt: 'sqlite3' },
  ],
  // A protected folder is measured against it.
  bench: [{ ...everywhere('borg', 'borgbackup'), pacman: 'borg' }],
  // The rest serve the slow tests, which need Debian.
  emulation: onlyWithApt('qemu-system-arm', 'qemu-system-x86', 'qemu-user-static', 'arch-test', 'systemd'),
  // For e2e/support/host.ts. User Mode Linux exists only for x86.
  host: process.arch === 'x64' ? onlyWithApt('user-mode-linux', 'kmod', 'dbus-user-session') : [],
  containers: onlyWithApt('podman', 'runc', 'fuse-overlayfs'),
  // The early builds of 0.1 mount with it.
  upgrade: onlyWithApt('sshfs'),
  // To make the file systems that a volume can hold.
  volumes: onlyWithApt('xfsprogs', 'btrfs-progs', 'dosfstools', 'exfatprogs', 'ntfs-3g'),
};

/** @typedef {keyof typeof REQUIREMENTS} Need */

/** Electron runs on nothing older. */
export const OLDEST_MACOS = 13;

/** @type {[family: string, manager: Manager, program: string][]} */
const FAMILIES = [
  ['debian', 'apt', 'apt-get'],
  ['ubuntu', 'apt', 'apt-get'],
  ['fedora', 'dnf', 'dnf'],
  ['arch', 'pacman', 'pacman'],
];

/**
 * By /etc/os-release, since a system can have another's manager too. Null if we don't know its packages.
 * @param {string} osRelease @param {(program: string) => boolean} hasProgram @returns {Manager | null}
 */
export function managerOf(osRelease, hasProgram) {
  const ids = [...osRelease.matchAll(/^ID(?:_LIKE)?=(.*)/gm)].flatMap(([, value]) => value?.match(/[\w.-]+/g) ?? []);
  // Image-based Fedora and SteamOS install no packages.
  if (/^OSTREE_VERSION=/m.test(osRelease) || ids.includes('steamos')) return null;
  return FAMILIES.find(([family, , program]) => ids.includes(family) && hasProgram(program))?.[1] ?? null;
}

/** @param {Need[]} needs @param {(program: string) => boolean} hasProgram @returns {Requirement[]} */
function notFound(needs, hasProgram) {
  /** @type {Requirement[]} */
  const all = needs.flatMap((need) => REQUIREMENTS[need]);
  return all.filter(({ program }) => !program?.split('|').some(hasProgram));
}

/**
 * Each entry lists the names that one package has in different releases.
 * @param {Need[]} needs @param {Manager} manager @param {Set<string>} installed
 * @param {(program: string) => boolean} hasProgram
 */
export function missingPackages(needs, manager, installed, hasProgram) {
  const wanted = new Set(notFound(needs, hasProgram).flatMap((requirement) => requirement[manager] ?? []));
  return [...wanted].map((entry) => entry.split('|')).filter((names) => !names.some((name) => installed.has(name)));
}

/**
 * What to tell the owner of a system whose packages we don't know. Null if it has every program.
 * @param {Need[]} needs @param {(program: string) => boolean} hasProgram
 */
export function adviceForUnknownSystem(needs, hasProgram) {
  const programs = new Set(notFound(needs, hasProgram).flatMap(({ program }) => program ?? []));
  if (programs.size === 0) return null;
  return [
    'Set-up does not know how to install packages on this system. Install these programs, then run it again:',
    ...[...programs].map((program) => `  ${program.replace('|', ' or ')}`),
    ...(needs.includes('app')
      ? ['The app also needs the libraries GTK 3, NSS, ALSA, GBM, libnotify and libsecret.']
      : []),
  ].join('\n');
}
