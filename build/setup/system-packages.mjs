import { spawnSync } from 'node:child_process';

const qemu = process.arch === 'arm64' ? 'qemu-system-arm' : 'qemu-system-x86';

// "a|b" is one package that Debian releases name differently.
const DEBIAN = {
  vm: [qemu, 'fuse3', 'openssh-client'],
  app: [
    'libgtk-3-0t64|libgtk-3-0',
    'libnss3',
    'libasound2t64|libasound2',
    'libnotify4',
    'libsecret-1-0',
    'xdg-utils',
    'libgbm1',
    'unzip',
  ],
  image: ['mmdebstrap', 'debian-archive-keyring', 'uidmap', 'cpio'],
  // node-pty is compiled at its install.
  checkout: ['make', 'g++', 'python3'],
  // A unit test compares with systemd-escape.
  checks: ['shellcheck', 'systemd'],
  tests: [
    'xvfb',
    'xauth',
    'dbus',
    'sudo',
    'procps',
    'lsof',
    'iproute2',
    'fdisk',
    'e2fsprogs',
    'libnfs-utils',
    'fonts-inter',
    'gnome-keyring',
    'systemd',
    'openssh-server',
    'git',
    // For e2e/support/habits.sh.
    'attr',
    'rsync',
    'sqlite3',
    'acl',
  ],
  emulation: ['qemu-system-arm', 'qemu-system-x86', 'qemu-user-static', 'arch-test', 'systemd'],
  // For e2e/support/host.ts. User Mode Linux exists only for x86.
  host: process.arch === 'x64' ? ['user-mode-linux', 'kmod'] : [],
  containers: ['podman', 'runc'],
  // To make the file systems that a volume can hold.
  volumes: ['xfsprogs', 'btrfs-progs', 'dosfstools', 'exfatprogs', 'ntfs-3g'],
};

/** @param {string} program @param {string[]} args */
const succeeds = (program, args) => spawnSync(program, args, { stdio: 'ignore' }).status === 0;

/** @param {string} program @param {string[]} args */
const output = (program, args) => spawnSync(program, args, { encoding: 'utf8' }).stdout ?? '';

/** @param {string[]} command */
function runOrExit([program = '', ...args]) {
  if (spawnSync(program, args, { stdio: 'inherit' }).status === 0) return;
  console.error(`Set-up stopped: "${[program, ...args].join(' ')}" failed. Fix that, then run it again.`);
  process.exit(1);
}

/** @param {string[]} wanted */
function installWithApt(wanted) {
  const installed = new Set(
    output('dpkg-query', ['-W', '-f', '${db:Status-Abbrev}${Package}\n'])
      .split('\n')
      .filter((line) => /^.i /.test(line))
      .map((line) => line.slice(3)),
  );
  const missing = wanted.map((entry) => entry.split('|')).filter((names) => !names.some((name) => installed.has(name)));
  if (missing.length === 0) return;

  const sudo = process.getuid?.() === 0 ? [] : ['sudo'];
  console.log(`Poolbar needs these system packages: ${missing.map((names) => names.at(-1)).join(', ')}.`);
  console.log(`Installing them with apt-get${sudo.length ? '; sudo may ask for your password' : ''}.`);
  const apt = [...sudo, 'env', 'DEBIAN_FRONTEND=noninteractive', 'apt-get', '-o', 'DPkg::Lock::Timeout=300'];
  // An unrelated broken source fails the update, yet ours may be fine: the install decides.
  spawnSync('env', [...apt, 'update'], { stdio: 'inherit' });
  const names = missing.flatMap((choices) => choices.find((name) => succeeds('apt-cache', ['show', name])) ?? choices);
  runOrExit([...apt, 'install', '-y', '--no-install-recommends', ...names]);
}

/** @param {string[]} wanted */
function installWithHomebrew(wanted) {
  if (!succeeds('brew', ['--version'])) {
    console.error(`Poolbar needs ${wanted.join(' and ')}. Install Homebrew, then run this again.`);
    process.exit(1);
  }
  const missing = wanted.filter((name) => !succeeds('brew', ['list', '--formula', name]));
  if (missing.length === 0) return;
  console.log(`Installing with Homebrew: ${missing.join(', ')}.`);
  runOrExit(['brew', 'install', ...missing]);
}

/** @param {(keyof typeof DEBIAN)[]} needs */
function formulaeFor(needs) {
  const formulae = [];
  if (needs.includes('vm')) formulae.push('qemu');
  if (needs.includes('image') && !succeeds('docker', ['info'])) formulae.push('lima');
  if (needs.includes('checks')) formulae.push('shellcheck');
  return formulae;
}

/** @param {(keyof typeof DEBIAN)[]} needs */
export function installSystemPackages(needs) {
  const debian = [...new Set(needs.flatMap((need) => DEBIAN[need]))];
  if (process.platform === 'darwin') installWithHomebrew(formulaeFor(needs));
  else if (succeeds('apt-get', ['--version'])) installWithApt(debian);
  else console.log(`This system has no apt. Install its equivalents of: ${debian.join(', ')}.`);
}
