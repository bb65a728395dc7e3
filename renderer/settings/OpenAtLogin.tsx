import { X } from 'lucide-react';
import { useState, type ReactNode } from 'react';
import { create } from 'zustand';
import { call } from '../service';
import { complain, loadFacts, useStore } from '../store';
import { Button } from '../ui/Button';
import { Check } from '../ui/Fields';

// Jobs and schedules only run while Poolbar does, so the first of them comes with an offer to open it at login.

const ANSWERED = 'answered the offer to open at login';

const useIsAnswered = create(() => localStorage.getItem(ANSWERED) !== null);

/** Changes the setting. Whichever way it goes, the offer is not made again. */
export async function setOpensAtLogin(enabled: boolean): Promise<void> {
  try {
    await call('desktop.setOpensAtLogin', { enabled });
    localStorage.setItem(ANSWERED, '');
    useIsAnswered.setState(true, true);
    await loadFacts();
  } catch (error) {
    complain(error);
  }
}

function useIsOffered(): boolean {
  const isOff = useStore(({ facts }) => facts?.opensAtLogin === false);
  return !useIsAnswered() && isOff;
}

/** The offer as a field of a sheet that adds a job, and how to act on it. */
export function useOpenAtLogin(): [field: ReactNode, apply: () => Promise<void>] {
  const isOffered = useIsOffered();
  const [enabled, setEnabled] = useState(true);
  return [
    isOffered && (
      <Check
        label="Open Poolbar at login, so that backups go on after a restart"
        checked={enabled}
        onChange={setEnabled}
      />
    ),
    async () => (isOffered ? setOpensAtLogin(enabled) : undefined),
  ];
}

/** The offer for a job or schedule that was made anywhere else, a shell included. */
export function OpenAtLoginOffer(): ReactNode {
  const hasJobs = useStore(({ state }) => state.backups.some(({ when }) => when !== 'manual'));
  const hasSchedules = useStore(({ state }) => state.schedules.length > 0);
  if (!useIsOffered() || !(hasJobs || hasSchedules)) return null;
  return (
    <div className="login-offer stack tight">
      <small>{hasJobs ? 'Backups only run' : 'Snapshots are only taken'} while Poolbar is open.</small>
      <div className="row spread">
        <Button onPress={() => void setOpensAtLogin(true)}>Open at login</Button>
        <Button quiet icon={X} label="Don’t open at login" onPress={() => void setOpensAtLogin(false)} />
      </div>
    </div>
  );
}
