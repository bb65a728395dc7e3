import { sleep } from '../../common/async';
import { PoolbarError } from '../../common/errors';
import { isWithin } from '../../common/text';
import { CommandLine, inputOf } from '../../zfs/command-line';
import { explainZfsFailure } from '../../zfs/errors';
import type { Effect, Tool } from '../../zfs/grammar';
import { prepareNewPool, takeAltroot } from './altroot';
import { prepareDeviceArguments } from './device-arguments';
import type { Lease } from '../devices/devices';
import { prepareFileArguments } from './file-arguments';
import { importPools } from './importing';
import { Capture, type Caller, type Invocation } from './invocation';
import type { Storage } from '../storage';

const ROLLS_BACK = ['program', 'receive', 'rollback'];
/** These change what is inside a mount, even when the mounts themselves stay. */
const REWRITES_FILES = [...ROLLS_BACK, 'destroy', 'rename'];

/** Runs zfs and zpool so that host paths work, and the host shows the result before the command returns. */
export class Commands {
  constructor(private readonly storage: Storage) {}

  async execute(tool: Tool, args: readonly string[], caller: Caller): Promise<number> {
    const command = new CommandLine(tool, args);
    const { changes } = command.grammar;
    const steps: (() => Promise<void> | void)[] = [];
    const lease: Lease = changes === 'devices' ? this.storage.devices.lease() : new Set();
    const invocation: Invocation = { command, caller, lease, afterwards: (step) => steps.push(step) };
    let status: number;
    let problems: string[];
    try {
      status = await this.prepareAndRun(invocation);
    } finally {
      for (const step of steps.reverse()) await Promise.resolve(step()).catch((error) => caller.warn(error.message));
      problems = await this.settle(changes, lease, command);
    }
    for (const problem of problems) caller.warn(problem);
    return status || (problems.length > 0 ? 1 : 0);
  }

  /** Runs a command for the app, and throws what its failure means. `secret` goes to its input. */
  must([tool, ...args]: readonly string[], secret?: string): Promise<string> {
    return this.capture((caller) => this.execute(tool === 'zfs' ? 'zfs' : 'zpool', args, caller), secret);
  }

  async capture(work: (caller: Caller) => Promise<number>, secret?: string): Promise<string> {
    const capture = new Capture(this.storage.guest, secret);
    if ((await work(capture)) === 0) return capture.stdout;
    if (capture.stderr.trim() || capture.warnings.length === 0) throw explainZfsFailure(capture.stderr);
    throw new PoolbarError('mount', capture.warnings.join(' '));
  }

  /** Does some work in the guest while the host has let go of some datasets. */
  async withoutHostMounts(
    matches: (dataset: string) => boolean,
    force: boolean,
    work: () => Promise<void>,
  ): Promise<void> {
    let restore: (() => void) | undefined;
    try {
      restore = await this.storage.mounts.withdraw(matches, force);
      await this.storage.letGo();
      await work();
    } finally {
      restore?.();
      await this.settle('mounts');
    }
  }

  /** Brings the host in line with the guest, and returns what newly failed to mount. */
  async settle(changes: Effect, lease?: Lease, command?: CommandLine): Promise<string[]> {
    if (changes === 'nothing') return [];
    const { devices, mounts, nfs } = this.storage;
    const subcommand = command?.subcommand ?? '';
    if (ROLLS_BACK.includes(subcommand)) await nfs?.announceRollback();
    const ended = performance.now();
    const [before, cacheMilliseconds] = [JSON.stringify(mounts.inGuest), mounts.cacheMilliseconds];
    const [problems] = await Promise.all([
      changes === 'state' ? [] : mounts.reconcile(),
      changes === 'devices' && devices.settle(lease),
    ]);
    const moved =
      JSON.stringify(mounts.inGuest) !== before && !['create', 'clone', 'import', 'export'].includes(subcommand);
    // The host's kernel can't be told to forget, so we outwait what it remembers.
    if (moved || REWRITES_FILES.includes(subcommand)) await sleep(cacheMilliseconds - (performance.now() - ended));
    this.storage.changed();
    return problems;
  }

  /** For work in the guest that changed files behind the host's back. */
  async showChangedFiles(): Promise<void> {
    this.storage.changed();
    await sleep(this.storage.mounts.cacheMilliseconds);
  }

  private async prepareAndRun(invocation: Invocation): Promise<number> {
    const { storage } = this;
    const { command, caller } = invocation;
    await prepareFileArguments(storage, invocation);
    if (command.is('zpool import')) return importPools(storage, invocation);
    if (command.is('zpool create') && !storage.devices.pools.some(({ name }) => name === command.words[0])) {
      await prepareNewPool(invocation, storage.mountRoot, storage.mountsOnHost);
    }
    if (command.is('zpool split') && command.has('R')) command.add('R', takeAltroot(invocation) ?? storage.mountRoot);
    await prepareDeviceArguments(storage, invocation);
    if (command.grammar.unmounts && !command.has('n')) await this.withdrawHostMounts(invocation);
    if (command.grammar.changes !== 'nothing' && command.grammar.changes !== 'state') await storage.letGo();

    const created = command.subcommand === 'create' && !command.has('n') ? storage.ownership.expect(command) : null;
    const status = await caller.run(command.argv, command.is('zfs send') ? 'binary-output' : inputOf(command));
    created?.(status === 0);
    const [from, to] = command.words;
    if (status === 0 && command.is('zfs rename') && from && to) storage.renamed(from, to);
    return status;
  }

  /** The host lets go first, so that a folder in use refuses the command, as it would natively. */
  private async withdrawHostMounts({ command, afterwards }: Invocation): Promise<void> {
    const { mounts, devices, pools } = this.storage;
    const named = command.words.map((word) => mounts.inGuest.find(({ path }) => path === word)?.dataset ?? word);
    const matches = (dataset: string): boolean => command.has('a') || named.some((name) => isWithin(dataset, name));
    for (const { name } of devices.pools) if (matches(name)) await pools.checkNotSuspended(name);
    afterwards(await mounts.withdraw(matches, command.has('f')));
  }
}
