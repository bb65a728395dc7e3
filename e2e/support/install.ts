import { spawn } from 'node:child_process';
import { once } from 'node:events';
import {
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { commandLine } from '../../electron/common/shell';
import { connectTo, ServiceConnection } from '../../electron/platform/client';
import { cacheFolder } from '../../electron/platform/locations';
import { processesIn, waitForExit } from './processes';

export const project = resolve(import.meta.dirname, '../..');
export const cli = join(project, 'dist/poolbar.cjs');
export const runtime = () => JSON.parse(readFileSync(join(project, 'dist/runtime.json'), 'utf8'));
export const MiB = 2 ** 20;
/** Loop devices and namespaces need root. */
export const sudo = process.getuid() === 0 ? '' : 'sudo';

function emptyFolder(folder, keep = []) {
  for (const name of readdirSync(folder)) if (!keep.includes(name)) rmSync(join(folder, name), { recursive: true });
}

/** A Poolbar of its own in a scratch folder, with `poolbar`, `zfs` and `zpool` on its PATH. */
export class Install {
  #children = new Set();
  #cleanUps = [];

  constructor(variables = {}) {
    this.folder = realpathSync(mkdtempSync(join(process.platform === 'darwin' ? '/tmp' : tmpdir(), 'poolbar-')));
    this.state = join(this.folder, 'state');
    this.mnt = join(this.folder, 'mnt');
    this.work = join(this.folder, 'work');
    this.bin = join(this.folder, 'bin');
    this.home = join(this.folder, 'home');
    for (const folder of [this.work, this.bin, this.home]) mkdirSync(folder);
    this.useProgram(cli);
    const inherited = Object.entries(process.env).filter(([name]) => !/^(VM_|ZFSBOX_|POOLBAR_)/.test(name));
    this.env = {
      ...Object.fromEntries(inherited),
      PATH: `${this.bin}:${process.env.PATH}:/usr/sbin:/sbin`,
      HOME: this.home,
      XDG_CONFIG_HOME: '',
      SSH_AUTH_SOCK: '',
      POOLBAR_CACHE_DIR: cacheFolder(),
      LC_ALL: 'C.UTF-8',
      POOLBAR_STATE_DIR: this.state,
      POOLBAR_MOUNT_ROOT: this.mnt,
      POOLBAR_MOUNTS: process.platform === 'darwin' ? 'auto' : 'fuse',
      MNT: this.mnt,
      ...variables,
    };
  }

  useProgram(program) {
    for (const [name, ...words] of [['poolbar'], ['zfs', 'zfs'], ['zpool', 'zpool']]) {
      const script = `#!/bin/sh\nexec ${commandLine([process.execPath, program, ...words])} "$@"\n`;
      writeFileSync(join(this.bin, name), script, { mode: 0o755 });
    }
  }

  /** Runs from a fresh copy in ../dist, which a test may change. */
  async useCopyOfCheckout() {
    await this.sh('cd ..; rm -rf dist node_modules; cp -R "$1/dist" .; ln -s "$1/node_modules" .', project);
    this.useProgram(join(this.folder, 'dist/poolbar.cjs'));
  }

  /** Starts a program. If it still runs after the test, it is killed. */
  spawn(program, args, options = {}) {
    const child = spawn(program, args, { cwd: this.work, env: this.env, ...options });
    this.#children.add(child);
    child.once('exit', () => this.#children.delete(child));
    return child;
  }

  async #outcomeOf(program, args) {
    const child = this.spawn(program, args);
    const output = { stdout: '', stderr: '' };
    for (const name of ['stdout', 'stderr'])
      child[name].setEncoding('utf8').on('data', (text) => (output[name] += text));
    child.stdin.on('error', () => undefined).end();
    const [status] = await once(child, 'close');
    return { status, ...output };
  }

  /** Runs a program that must succeed, with no shell, and returns its output. */
  async run(program, args) {
    const { status, stdout, stderr } = await this.#outcomeOf(program, args);
    if (status !== 0) throw new Error(`Status ${status} from ${commandLine([program, ...args])}:\n${stderr}`);
    return stdout;
  }

  /** Runs a bash script that may fail, and returns its status and output. `args` are its $1, $2 and so on. */
  attempt(script, ...args) {
    return this.#outcomeOf('bash', ['-c', `set -eo pipefail\n${script}`, 'bash', ...args]);
  }

  /** Runs a bash script that must succeed, and returns its trimmed output. */
  async sh(script, ...args) {
    const { status, stdout, stderr } = await this.attempt(script, ...args);
    if (status !== 0)
      throw new Error(`Status ${status} from:\n${script}\n--- stdout\n${stdout}\n--- stderr\n${stderr}`);
    return stdout.trim();
  }

  /** Runs a script that must fail, and returns its complaint. */
  async refusal(script, ...args) {
    const { status, stdout, stderr } = await this.attempt(script, ...args);
    if (status === 0) throw new Error(`This should have failed:\n${script}\n${stdout}`);
    return stderr;
  }

  async status() {
    return JSON.parse(await this.sh('poolbar status --json'));
  }

  /** The process that owns the state folder. */
  get servicePid() {
    return Number(readFileSync(join(this.state, 'run/owner.lock'), 'utf8'));
  }

  /** Sends one request to the service's socket, as another program would. */
  async request(name, params) {
    const socket = await connectTo(join(this.state, 'run/service.sock'));
    await once(socket, 'data');
    return new ServiceConnection(socket).request(name, params).finally(() => socket.destroy());
  }

  /** Makes an empty sparse file. */
  file(name, size = 256 * MiB) {
    const path = join(this.work, name);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, '');
    truncateSync(path, size);
    return path;
  }

  /** The files in the work folder that QEMU has open. */
  async attached() {
    const { vm } = await this.status();
    const open = await this.sh(`lsof -nPbw -Fn -p ${vm.pid}`);
    return open
      .split('\n')
      .flatMap((line) => (line.startsWith(`n${this.work}/`) ? line.slice(this.work.length + 2) : []));
  }

  /** Has something undone after the test, whether it passes or not. The last one given runs first. */
  afterTest(cleanUp) {
    this.#cleanUps.push(cleanUp);
  }

  /** Sets a parameter of the guest's ZFS module until the test ends. */
  async tune(name, value) {
    const swap = (next) =>
      this.sh(`poolbar exec -- sh -ec 'cat $0; echo $1 > $0' /sys/module/zfs/parameters/${name} ${next}`);
    const before = await swap(value);
    this.afterTest(() => swap(before));
  }

  /** Puts a shell script in front of one of the guest's programs until the test ends. */
  async shadowInGuest(program, script) {
    const path = `/.poolbar/bin/${program}`;
    await this.sh('echo "$1" | poolbar exec -- install /dev/stdin "$2"', `#!/bin/sh\n${script}`, path);
    this.afterTest(() => this.sh('poolbar exec -- rm -f "$1"', path));
  }

  /** Ends the headless service, and waits until only QEMU and the mounts' relays are left. The next command adopts them. */
  async endService() {
    const isOurs = await processesIn(this.folder);
    await this.request('service.handOver', {});
    const lasting = new Set();
    await waitForExit((each) => {
      if (/^\S*\b(qemu-system-\S+|sshfs|socat|poolbar-relay|poolbar-keeper|node \S*nfs-relay\.cjs) /.test(each.words))
        lasting.add(each.pid);
      return isOurs(each) && !lasting.has(each.pid);
    });
  }

  async #cleanUp() {
    for (const child of this.#children) child.kill('SIGKILL');
    while (this.#cleanUps.length > 0) await this.#cleanUps.pop()();
  }

  /** Leaves the VM running, and nothing else of the test: no pool, service, state, log or file. */
  async reset() {
    await this.#cleanUp();
    await this.sh(`
      for pool in $(poolbar exec -- sh -ec 'zinject -c all >&2; zpool list -Ho name'); do zpool export -f "$pool"; done
      zpool events -c`);
    await this.endService();
    // A mount that is still there must fail the test, not be emptied.
    await this.sh('chmod -R u+rwx .; mkdir -p $MNT; find . $MNT "$HOME" -xdev -mindepth 1 -delete');
    emptyFolder(this.state, ['identity.json', 'run', 'logs']);
    emptyFolder(join(this.state, 'logs'), ['vm.log']);
  }

  /** Stops everything, and removes the folder once nothing is left that could write to it. */
  async dispose() {
    const isOurs = await processesIn(this.folder);
    try {
      await this.#cleanUp();
    } finally {
      await this.sh('poolbar stop --force');
    }
    await waitForExit(isOurs);
    rmSync(this.folder, { recursive: true });
  }
}
