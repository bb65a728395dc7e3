import type { PoolbarError } from '../../common/errors';
import { collect, Runner, type GuestProcess, type Outcome } from '../../vm/process';
import { explainZfsFailure } from '../../zfs/errors';
import { Catalog } from '../catalog/catalog';
import type { DateCache } from '../catalog/date-cache';
import type { ListingCache } from '../catalog/listing-cache';
import { missingPermission, type RemoteAccount } from './permissions';
import { CONNECTION_LOST, endProcess, TargetLost, unlessStalled } from './stall-timeout';

export interface Machine {
  spawn(argv: readonly string[]): Promise<GuestProcess>;
  /** Who we are there. Null for our own guest. */
  account: RemoteAccount | null;
  /** Our guest's protocol number. Another machine has none of our programs, which is 0. */
  protocol: number;
  dates: DateCache;
  listings?: ListingCache;
}

/** A machine that runs zfs: our guest, or another over SSH. */
export class Endpoint extends Runner {
  readonly catalog: Catalog;

  constructor(protected readonly machine: Machine) {
    super();
    this.catalog = new Catalog(this, machine.dates, machine.listings);
  }

  get account(): RemoteAccount | null {
    return this.machine.account;
  }

  get isLocal(): boolean {
    return this.account === null;
  }

  get protocol(): number {
    return this.machine.protocol;
  }

  spawn(argv: readonly string[]): Promise<GuestProcess> {
    return this.machine.spawn(argv);
  }

  explain(argv: readonly string[], { stderr }: Outcome): PoolbarError {
    const subject = argv[0] === 'zfs' ? argv.at(-1) : undefined;
    return missingPermission(this.account, argv, stderr) ?? explainZfsFailure(stderr, subject);
  }
}

/** One end of a backup or a recovery. Nobody may be watching those, so a command that never ends is given up. */
export class TransferEndpoint extends Endpoint {
  override explain(argv: readonly string[], outcome: Outcome): PoolbarError {
    return outcome.stderr ? super.explain(argv, outcome) : new TargetLost('interrupted', CONNECTION_LOST);
  }

  protected override runToEnd(argv: readonly string[], input?: Buffer | string): Promise<Outcome> {
    let process: GuestProcess | undefined;
    const work = async (): Promise<Outcome> => {
      process = await this.spawn(argv);
      return collect(process, input);
    };
    return unlessStalled(work, () => process && endProcess(process));
  }
}
