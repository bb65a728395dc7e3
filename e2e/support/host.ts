import { execFileSync, spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { createInterface } from 'node:readline';
import type { Duplex } from 'node:stream';
import { withinOrNull } from '../../electron/common/async';
import { commandLine } from '../../electron/common/shell';
import { project, runtime, sudo } from './install';
import { stageMacTools } from './mac';

export interface Outcome {
  status: number;
  stdout: string;
  stderr: string;
}

/** Each page that a program inside has mapped can be a mapping of its own outside, and QEMU has many. */
const MAPPINGS = 1_048_576;
const POWER_OFF_MS = 180_000;
const FOLDER_PREFIX = 'poolbar-host-';

const asRoot = (...words: string[]): [string, string[]] => [sudo || 'env', words];

const LIMIT_BEFORE = join(tmpdir(), 'poolbar-max-map-count');
const setMappings = (value: number | string): void =>
  void execFileSync(...asRoot('/usr/sbin/sysctl', `vm.max_map_count=${value}`));

function allowManyMappings(): void {
  const before = Number(fs.readFileSync('/proc/sys/vm/max_map_count', 'utf8'));
  if (before >= MAPPINGS) return;
  console.log(`Raising vm.max_map_count from ${before} to ${MAPPINGS} until the last test host is gone.`);
  fs.writeFileSync(LIMIT_BEFORE, `${before}`);
  setMappings(MAPPINGS);
}

/** Another worker's host would lose its QEMU under the lower limit, so the last to go puts it back. */
function restoreMappings(): void {
  const hasOtherHost = fs.readdirSync(tmpdir()).some((name) => name.startsWith(FOLDER_PREFIX));
  if (hasOtherHost || !fs.existsSync(LIMIT_BEFORE)) return;
  setMappings(fs.readFileSync(LIMIT_BEFORE, 'utf8'));
  fs.rmSync(LIMIT_BEFORE);
}

/** What the host gets in /test-host. The checkout and the cache may be closed to its user. */
function stageFiles(folder: string): void {
  const { image } = runtime();
  const bin = join(folder, 'bin');
  fs.cpSync(join(project, 'dist'), join(folder, 'dist'), { recursive: true });
  fs.cpSync(image, join(folder, 'cache', basename(image)), { recursive: true });
  fs.cpSync(process.execPath, join(bin, 'node'), { dereference: true });
  for (const name of ['habits.sh', 'host-jobs.sh']) fs.cpSync(join(import.meta.dirname, name), join(bin, name));
  stageMacTools(join(folder, 'mac'));
  for (const [name, tool] of Object.entries({ poolbar: '', zfs: 'zfs', zpool: 'zpool' })) {
    const script = `#!/bin/sh\nexec /test-host/bin/node /test-host/dist/poolbar.cjs ${tool} "$@"\n`;
    fs.writeFileSync(join(bin, name), script, { mode: 0o755 });
  }
}

/**
 * A whole Linux computer for tests: User Mode Linux, with systemd, an NFS client, FUSE and loop devices, and no
 * network. It has this computer's programs, and a disk of its own that takes all changes and outlasts a reboot.
 * Scripts run as the user `ordinary`, who has `poolbar`, `zfs`, `zpool` and `habits.sh`, and no sudo.
 */
export class Host {
  private readonly folder = fs.mkdtempSync(join(tmpdir(), FOLDER_PREFIX));
  private readonly waiting = new Map<string, (status: number) => void>();
  private jobs = 0;
  private running: { kernel: ChildProcess; channel: Duplex; ended: Promise<unknown> } | null = null;

  /** `prelude` comes before each of the user's scripts. */
  constructor(private readonly prelude = '') {
    fs.mkdirSync(join(this.folder, 'shared/jobs'), { recursive: true });
    stageFiles(join(this.folder, 'shared/files'));
    execFileSync('/usr/sbin/mkfs.ext4', ['-q', '-E', 'lazy_itable_init,lazy_journal_init', this.disk, '16G']);
  }

  private get disk(): string {
    return join(this.folder, 'disk');
  }

  /** What the kernel and systemd have printed. */
  get console(): string {
    return fs.readFileSync(join(this.folder, 'console.log'), 'utf8');
  }

  /** Returns once systemd has reached basic.target. */
  async boot(): Promise<void> {
    allowManyMappings();
    const options = [
      ['mem=6G', `ubd0=${this.disk}`, `uml_dir=${this.folder}`, 'umid=kernel'],
      ['root=/dev/root', 'rootfstype=hostfs', 'rootflags=/', 'ro'],
      ['con=null', 'ssl=null', 'con0=null,fd:2', 'con1=fd:0,fd:1'],
      [`init=${join(import.meta.dirname, 'host-init.sh')}`, `shared=${join(this.folder, 'shared')}`],
    ].flat();
    const log = fs.openSync(join(this.folder, 'console.log'), 'a');
    // Its memory is a file in TMPDIR. It needs root to read all of this computer's system files.
    const [program, args] = asRoot('env', 'TMPDIR=/dev/shm', 'linux.uml', ...options);
    const kernel = spawn(program, args, { stdio: ['pipe', 'pipe', log] });
    fs.closeSync(log);
    this.running = { kernel, channel: kernel.stdin as Duplex, ended: once(kernel, 'exit') };
    createInterface(kernel.stdout as Duplex).on('line', (line) => {
      const [job = '', status] = line.split(' ');
      this.waiting.get(job)?.(Number(status));
    });
    await this.statusOf('boot');
  }

  /** Shuts down as systemd does. A host that does not get there is killed, and that is an error. */
  async powerOff(): Promise<void> {
    if (!this.running) return;
    const { ended } = this.running;
    this.submit('root', 'systemctl poweroff', []);
    const inTime = await withinOrNull(POWER_OFF_MS, ended);
    await this.pullPlug();
    if (!inTime) throw new Error(`The test host did not power off:\n${this.console.slice(-4000)}`);
  }

  /** Runs a bash script that may fail. `args` are its $1, $2 and so on. */
  attempt(script: string, ...args: string[]): Promise<Outcome> {
    return this.outcomeOf(this.submit('ordinary', `${this.prelude}\n${script}`, args));
  }

  /** Runs a bash script that must succeed, and returns its trimmed output. */
  async sh(script: string, ...args: string[]): Promise<string> {
    return outputOf(script, await this.attempt(script, ...args));
  }

  /** Like `sh`, as root. */
  async root(script: string, ...args: string[]): Promise<string> {
    return outputOf(script, await this.outcomeOf(this.submit('root', script, args)));
  }

  /** Runs a script that must fail, and returns its complaint. */
  async refusal(script: string, ...args: string[]): Promise<string> {
    const { status, stdout, stderr } = await this.attempt(script, ...args);
    if (status === 0) throw new Error(`This should have failed:\n${script}\n${stdout}`);
    return stderr;
  }

  async dispose(): Promise<void> {
    try {
      await this.pullPlug();
    } finally {
      execFileSync(...asRoot('rm', '-rf', this.folder));
      restoreMappings();
    }
  }

  private async pullPlug(): Promise<void> {
    if (!this.running) return;
    const { kernel, ended } = this.running;
    this.running = null;
    if (kernel.exitCode !== null || kernel.signalCode !== null) return;
    // The kernel leads a process group, which holds every program inside.
    const leader = fs.readFileSync(join(this.folder, 'kernel/pid'), 'utf8').trim();
    execFileSync(...asRoot('kill', '-KILL', '--', `-${leader}`));
    await ended;
  }

  private submit(user: string, script: string, args: string[]): string {
    if (!this.running) throw new Error('The test host is off.');
    const job = `${++this.jobs}`;
    fs.writeFileSync(join(this.folder, 'shared/jobs', job), `set -- ${commandLine(args)}\n${script}`);
    this.running.channel.write(`${job} ${user}\n`);
    return job;
  }

  private async statusOf(job: string): Promise<number> {
    const answer = new Promise<number>((resolve) => this.waiting.set(job, resolve));
    const status = await Promise.race([answer, this.running?.ended]);
    this.waiting.delete(job);
    if (typeof status !== 'number') throw new Error(`The test host went down:\n${this.console.slice(-4000)}`);
    return status;
  }

  private async outcomeOf(job: string): Promise<Outcome> {
    const status = await this.statusOf(job);
    const read = (ending: string): string => fs.readFileSync(join(this.folder, 'shared/jobs', job + ending), 'utf8');
    return { status, stdout: read('.out'), stderr: read('.err') };
  }
}

function outputOf(script: string, { status, stdout, stderr }: Outcome): string {
  if (status !== 0) throw new Error(`Status ${status} from:\n${script}\n--- stdout\n${stdout}\n--- stderr\n${stderr}`);
  return stdout.trim();
}
