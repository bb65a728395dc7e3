import { toFailure } from '../../electron/common/errors';
import { unlockedRoots } from '../../electron/common/pools/health';
import type { Pool } from '../../electron/contract/state';
import { call } from '../service';
import { closeSheet, complain, openSheet } from '../store';
import { Button } from '../ui/Button';
import { Callout } from '../ui/Feedback';
import { Sheet } from '../ui/Sheet';

/** Tries gently. If programs have files open, it names them and lets the user choose. */
function letGo(verb: string, name: string, attempt: (force: boolean) => Promise<unknown>): void {
  attempt(false).catch((error) => {
    const { code, message } = toFailure(error);
    if (code !== 'busy') return complain(error);
    const tryAgain = (): void => {
      closeSheet();
      letGo(verb, name, attempt);
    };
    const again = <Button onPress={tryAgain}>Try again</Button>;
    openSheet(
      <Sheet title={`${name} is in use`} confirm={`${verb} anyway`} danger submit={() => attempt(true)}>
        <Callout tone="warning" actions={again}>
          {message}
        </Callout>
        <p>Close those programs or connections, and try again. Otherwise they lose whatever they have not saved.</p>
      </Sheet>,
    );
  });
}

export const eject = (pool: string): void =>
  letGo('Eject', pool, (force) => call('action.run', { kind: 'eject', pool, force }));

export const unmount = (target: string): void =>
  letGo('Unmount', target, (force) => call('mount.remove', { target, force }));

export const detach = (volume: string): void =>
  letGo('Detach', volume, (force) => call('volume.detach', { volume, force }));

async function lockAll(pool: Pool): Promise<void> {
  for (const { name } of unlockedRoots(pool)) await call('action.run', { kind: 'lock', dataset: name });
}

/** Every dataset of it that has a key. */
export const lock = (pool: Pool): void => void lockAll(pool).catch(complain);
