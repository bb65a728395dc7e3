import { PoolbarError } from '../../common/errors';
import { formatDuration } from '../../common/format';
import { GuestSignal } from '../../platform/frames';
import { stallSeconds } from '../../platform/variables';
import type { GuestProcess } from '../../vm/process';

/** Trouble with the target as a whole. It ends the run, since every other dataset would meet it too. */
export class TargetLost extends PoolbarError {}

export const CONNECTION_LOST = 'The connection was lost. The next run resumes where this one stopped.';

/** Fails work that shows no progress for long. `work` is given the function that notes some. */
export async function unlessStalled<T>(work: (noteProgress: () => void) => Promise<T>, giveUp: () => void): Promise<T> {
  const seconds = stallSeconds();
  let timer: NodeJS.Timeout | undefined;
  const stalled = new Promise<never>((_, reject) => {
    timer = setTimeout(() => {
      reject(
        new TargetLost(
          'interrupted',
          `The backup stalled: nothing moved for ${formatDuration(seconds)}. The next run resumes it.`,
        ),
      );
      giveUp();
    }, seconds * 1000);
  });
  try {
    return await Promise.race([work(() => timer?.refresh()), stalled]);
  } finally {
    clearTimeout(timer);
    timer = undefined;
  }
}

export function endProcess(process: GuestProcess): void {
  for (const signal of [GuestSignal.SIGPIPE, GuestSignal.SIGTERM]) process.kill(signal);
}
