import { withinOrNull } from '../common/async';

/** A command on a suspended pool never ends, and must not hold up those for the others. */
const PATIENCE_MS = 5000;

export const closesPool = ([tool, verb]: readonly string[]): boolean =>
  tool === 'zpool' && (verb === 'export' || verb === 'destroy');

const isListing = ([tool, verb = '']: readonly string[]): boolean =>
  tool === 'zfs-properties' ||
  (['zfs', 'zpool'].includes(tool ?? '') && ['get', 'history', 'list', 'status'].includes(verb));

/** ZFS calls a pool busy while any command reads it. So exports and Poolbar's own listings take turns. */
export class ExportGate {
  private readonly listings = new Set<Promise<void>>();
  private readonly exports = new Set<Promise<void>>();

  /** Waits until a command may start. Returns what to call once it has ended. */
  async enter(argv: readonly string[]): Promise<() => void> {
    if (isListing(argv)) {
      if (this.exports.size > 0) await waitFor(this.exports);
      return join(this.listings);
    }
    if (!closesPool(argv)) return () => undefined;
    const leave = join(this.exports);
    await waitFor(this.listings);
    return leave;
  }
}

async function waitFor(running: Set<Promise<void>>): Promise<void> {
  const untilEmpty = async (): Promise<void> => {
    while (running.size > 0) await Promise.all(running);
  };
  await withinOrNull(PATIENCE_MS, untilEmpty());
}

function join(running: Set<Promise<void>>): () => void {
  let end = (): void => undefined;
  const ended = new Promise<void>((resolve) => (end = resolve));
  running.add(ended);
  return () => {
    running.delete(ended);
    end();
  };
}
