import { join } from 'node:path';
import type { Architecture } from '../../electron/platform/installation';
import { cacheFolder } from '../../electron/platform/locations';
import { project } from './project';
import { run, succeeds } from './run';

type Command = [string, ...string[]];

const LIMA_INSTANCE = 'poolbar-builder';
const WITH_MMDEBSTRAP = 'apt-get update && apt-get install -y mmdebstrap debian-archive-keyring && exec "$@"';

function inDebianMachine(command: Command): Command {
  const shared = [join(project, 'vm-assets'), cacheFolder()];
  const inside = ['sh', '-c', WITH_MMDEBSTRAP, 'sh', ...command];
  if (succeeds('docker', ['info'])) {
    const volumes = shared.flatMap((folder) => ['-v', `${folder}:${folder}`]);
    return ['docker', 'run', '--rm', '--privileged', ...volumes, 'debian:trixie', ...inside];
  }
  if (!succeeds('limactl', ['start', '--tty=false', LIMA_INSTANCE])) {
    const mounts = JSON.stringify(shared.map((location) => ({ location, writable: true })));
    run('limactl', ['start', '--tty=false', `--name=${LIMA_INSTANCE}`, `--set=.mounts=${mounts}`, 'template://debian']);
  }
  process.once('exit', () => succeeds('limactl', ['stop', LIMA_INSTANCE]));
  return ['limactl', 'shell', '--workdir=/', LIMA_INSTANCE, 'sudo', ...inside];
}

/** Wraps a command so that it runs where mmdebstrap can: as it is, under sudo, or on a Mac in Docker or Lima. */
export function asLinuxBuilder(command: Command): Command {
  if (process.platform === 'darwin') return inDebianMachine(command);
  if (process.getuid?.() === 0 || succeeds('mmdebstrap', ['--unshare-helper', '/bin/true'])) return command;
  console.log('User namespaces are not available here, so this step of the image build runs with sudo.');
  const handBack = '"$@"; status=$?; chown -R "$SUDO_UID:$SUDO_GID" "$0"; exit $status';
  return ['sudo', '--preserve-env=POOLBAR_DEBIAN_MIRROR', 'sh', '-c', handBack, cacheFolder(), ...command];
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
