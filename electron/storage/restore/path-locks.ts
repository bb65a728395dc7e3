import { once } from 'node:events';
import { folded } from '../../common/file-names';
import { isWithin } from '../../common/text';

interface Turn {
  paths: string[];
  ended: Promise<void>;
}

const overlap = (a: Turn, b: Turn): boolean =>
  a.paths.some((one) => b.paths.some((other) => isWithin(one, other) || isWithin(other, one)));

/** Lets work on the same files, or on a folder and what is in it, take turns. Other work runs side by side. */
export class PathLocks {
  private readonly turns = new Set<Turn>();

  async hold<T>(paths: readonly string[], signal: AbortSignal, work: () => Promise<T>): Promise<T> {
    let end = (): void => undefined;
    const turn: Turn = { paths: paths.map(folded), ended: new Promise((resolve) => (end = resolve)) };
    const earlier = [...this.turns].filter((other) => overlap(turn, other));
    this.turns.add(turn);
    try {
      signal.throwIfAborted();
      if (earlier.length > 0)
        await Promise.race([Promise.all(earlier.map(({ ended }) => ended)), once(signal, 'abort')]);
      signal.throwIfAborted();
      return await work();
    } finally {
      this.turns.delete(turn);
      end();
    }
  }
}
