import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Architecture } from '../../electron/platform/installation';
import { cacheFolder } from '../../electron/platform/locations';
import { system } from '../../electron/platform/system';
import { chooseBuilder, handingBack, inContainer, inLima, LIMA_INSTANCE, stepsToStartLima } from './builders';
import type { Builder, Command } from './builders';
import { project } from './project';
import { run, succeeds } from './run';
import { installSystemPackages } from './system-packages.mjs';

const onMac = system.tools === 'mac';

/** Debian 13 is signed with its own key and with Debian 12's. Ubuntu 22.04's keyring has neither. */
const hasDebianKeys = (): boolean =>
  ['bookworm-automatic.gpg', 'trixie-automatic.gpg', 'trixie-automatic.pgp'].some((key) =>
    existsSync(`/usr/share/keyrings/debian-archive-${key}`),
  );

function findBuilder(): Builder | null {
  const canBootstrap = !onMac && hasDebianKeys() && succeeds('mmdebstrap', ['--version']);
  const engines = canBootstrap ? [] : (['podman', 'docker'] as const);
  return chooseBuilder({
    onMac,
    canBootstrap,
    isRoot: process.getuid?.() === 0,
    hasUserNamespaces: canBootstrap && succeeds('mmdebstrap', ['--unshare-helper', '/bin/true']),
    engine: engines.find((engine) => succeeds(engine, ['info'])) ?? null,
    hasLima: onMac && succeeds('limactl', ['--version']),
  });
}

function requireBuilder(): Builder {
  const found = findBuilder();
  if (found) return found;
  installSystemPackages(['engine']);
  const installed = findBuilder();
  if (installed) return installed;
  throw new Error('The guest image is built in a container here, but neither "podman info" nor "docker info" works.');
}

function startLima(shared: string[]): void {
  const listing = execFileSync('limactl', ['list', '--json'], { encoding: 'utf8' });
  const steps = stepsToStartLima(listing, shared);
  if (steps.length > 0) process.once('exit', () => succeeds('limactl', ['stop', LIMA_INSTANCE]));
  for (const [program, ...args] of steps) run(program, args);
}

/** Wraps a command that writes to `output`, so that it runs where mmdebstrap can. */
export function asLinuxBuilder(command: Command, output: string): Command {
  const shared = [join(project, 'vm-assets'), cacheFolder()];
  const builder = requireBuilder();
  switch (builder) {
    case 'here':
      return command;
    case 'sudo':
      console.log('User namespaces are not available here, so this step of the image build runs with sudo.');
      // Steps that run side by side must not each ask for the password.
      run('sudo', ['true']);
      return ['sudo', '--preserve-env=POOLBAR_DEBIAN_MIRROR', ...handingBack(output, command)];
    case 'lima':
      startLima(shared);
      return inLima(command);
    default:
      // A Mac's shared folders make every file the user's.
      return inContainer(builder, shared, onMac ? command : handingBack(output, command));
  }
}

/** The packages of another architecture are set up by running their own programs. */
export function prepareEmulation(architecture: Architecture): void {
  if (process.platform !== 'linux') throw new Error(`The ${architecture} image can only be cross-built on Linux.`);
  if (succeeds('arch-test', [architecture])) return;
  console.log(`Registering QEMU for ${architecture} programs, as root.`);
  const register = `mountpoint -q /proc/sys/fs/binfmt_misc || mount -t binfmt_misc binfmt_misc /proc/sys/fs/binfmt_misc
    exec /usr/lib/systemd/systemd-binfmt "/usr/lib/binfmt.d/qemu-$0.conf"`;
  const command = ['sh', '-c', register, architecture === 'arm64' ? 'aarch64' : 'x86_64'];
  run(process.getuid?.() === 0 ? 'env' : 'sudo', command);
}
