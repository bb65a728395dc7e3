import { messageOf } from '../../common/errors';
import { exists } from '../../host/files/io';
import type { Helper } from '../../host/helper/client';

/** Disks that the helper has made the user's, for as long as a pool or a command needs them. */
export class Loans {
  private readonly borrowed = new Set<string>();

  constructor(private readonly helper: Pick<Helper, 'run'>) {}

  async borrow(node: string): Promise<void> {
    await this.helper.run('lend', node);
    this.borrowed.add(node);
  }

  /** Gives back what was borrowed or just detached, except what is in use. Returns what could not be given back. */
  async giveBack(detached: string[], inUse: string[]): Promise<string[]> {
    const problems: string[] = [];
    for (const node of new Set([...this.borrowed, ...detached])) {
      if (inUse.includes(node)) continue;
      const wasBorrowed = this.borrowed.delete(node);
      try {
        await this.helper.run('take-back', node);
      } catch (error) {
        // An earlier owner may have borrowed it, so the helper is asked even for a disk that was always the user's.
        const neverLent = !wasBorrowed && /did not lend|needs the mount helper/.test(messageOf(error));
        if (neverLent || !(await exists(node))) continue;
        problems.push(
          `${node} could not be given back to root, so your programs can still write to it: ${messageOf(error)}`,
        );
      }
    }
    return problems;
  }
}
