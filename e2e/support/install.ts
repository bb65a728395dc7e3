import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { commandLine } from '../../electron/common/text';
import { cacheFolder } from '../../electron/platform/locations';

export const project = resolve(import.meta.dirname, '../..');
export const cli = join(project, 'dist/poolbar.cjs');
export const runtime = () => JSON.parse(readFileSync(join(project, 'dist/runtime.json'), 'utf8'));
export const MiB = 2 ** 20;
/** Loop devices and namespaces need root. */
export const sudo = process.getuid() === 0 ? '' : 'sudo';

/** A Poolbar of its own in a scratch folder, with `poolbar`, `zfs` and `zpool` on its PATH. */
export class Install {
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

  spawn(program, args, options = {}) {
    return spawn(program, args, { cwd: this.work, env: this.env, ...options });
  }

  async run(program, args, input = '') {
    const child = this.spawn(program, args);
    const output = { stdout: '', stderr: '' };
    for (const name of ['stdout', 'stderr'])
      child[name].setEncoding('utf8').on('data', (text) => (output[name] += text));
    child.stdin.on('error', () => undefined).end(input);
    const [status] = await once(child, 'close');
    return { status, ...output };
  }

  /** Runs a bash script that may fail. `args` are its $1, $2 and so on. */
  attempt(script, ...args) {
    return this.run('bash', ['-c', `set -eo pipefail\n${script}`, 'bash', ...args]);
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

  /** Leaves the VM running, with no pool and an empty work folder. */
  async reset() {
    await this.sh(
      'for pool in $(zpool list -Ho name); do zpool export -f "$pool"; done; chmod -R u+rwx .; find . -mindepth 1 -delete',
    );
  }

  async dispose() {
    await this.sh('poolbar stop --force');
    rmSync(this.folder, { recursive: true, force: true });
  }
}
