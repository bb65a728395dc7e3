// Where the image's layers are built, and with which commands. Nothing here looks at the system.

export type Command = [string, ...string[]];
export type Engine = 'podman' | 'docker';
export type Builder = 'here' | 'sudo' | Engine | 'lima';

export interface BuildHost {
  onMac: boolean;
  isRoot: boolean;
  /** mmdebstrap, and a keyring that is new enough for Debian 13. */
  canBootstrap: boolean;
  hasUserNamespaces: boolean;
  /** The first that answers. */
  engine: Engine | null;
  hasLima: boolean;
}

/** Null if something must be installed first. */
export function chooseBuilder(host: BuildHost): Builder | null {
  if (host.onMac) return host.engine ?? (host.hasLima ? 'lima' : null);
  if (!host.canBootstrap) return host.engine;
  return host.isRoot || host.hasUserNamespaces ? 'here' : 'sudo';
}

/** A build that ran as root gives its results to the owner of their folder. */
export const handingBack = (output: string, command: Command): Command => [
  'sh',
  '-c',
  '"$@"; status=$?; chown -R --reference="$0" "$0"; exit $status',
  output,
  ...command,
];

const WITH_MMDEBSTRAP = `export DEBIAN_FRONTEND=noninteractive
  apt-get update && apt-get install -y --no-install-recommends mmdebstrap debian-archive-keyring gpg mount && exec "$@"`;

const inDebian = (command: Command): Command => ['sh', '-c', WITH_MMDEBSTRAP, 'sh', ...command];

/** --mount is a line of CSV. Unlike --volume, it can hold a colon. */
const csvField = (text: string): string => `"${text.replaceAll('"', '""')}"`;

export function inContainer(engine: Engine, shared: string[], command: Command): Command {
  const mounts = shared.map((path) => `--mount=type=bind,${csvField(`source=${path}`)},${csvField(`target=${path}`)}`);
  // mmdebstrap mounts /proc and /dev in the system that it makes.
  const options = ['--rm', '--privileged', '--env=POOLBAR_DEBIAN_MIRROR', ...mounts];
  return [engine, 'run', ...options, 'debian:trixie', ...inDebian(command)];
}

export const LIMA_INSTANCE = 'poolbar-builder';

interface LimaInstance {
  name: string;
  status?: string;
  config?: { mounts?: { location: string; writable?: boolean }[] };
}

/**
 * The commands that leave our instance running. `listing` is the output of `limactl list --json`.
 * A bare `limactl start` would make a missing instance from the default template, which can't write to the cache.
 */
export function stepsToStartLima(listing: string, shared: string[]): Command[] {
  const instances: LimaInstance[] = (listing.match(/^\{.*/gm) ?? []).map((line) => JSON.parse(line));
  const ours = instances.find(({ name }) => name === LIMA_INSTANCE);
  const canWrite = (path: string): boolean =>
    ours?.config?.mounts?.some(({ location, writable }) => location === path && writable) ?? false;
  const start: Command = ['limactl', 'start', '--tty=false', LIMA_INSTANCE];
  if (ours && ours.status !== 'Broken' && shared.every(canWrite)) return ours.status === 'Running' ? [] : [start];

  const mounts = JSON.stringify(shared.map((location) => ({ location, writable: true })));
  const settings = [`--name=${LIMA_INSTANCE}`, '--containerd=none', `--set=.mounts=${mounts}`];
  const create: Command = ['limactl', 'create', '--tty=false', ...settings, 'template://debian'];
  const remove: Command = ['limactl', 'delete', '--force', LIMA_INSTANCE];
  return ours ? [remove, create, start] : [create, start];
}

export const inLima = (command: Command): Command => [
  'limactl',
  'shell',
  '--workdir=/',
  LIMA_INSTANCE,
  'sudo',
  `POOLBAR_DEBIAN_MIRROR=${process.env.POOLBAR_DEBIAN_MIRROR ?? ''}`,
  ...inDebian(command),
];
