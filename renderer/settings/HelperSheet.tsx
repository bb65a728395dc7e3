import type { ReactNode } from 'react';
import { call } from '../service';
import { loadFacts, useStore } from '../store';
import { Sheet } from '../ui/Sheet';

export function HelperSheet({ remove = false }: { remove?: boolean }): ReactNode {
  const explanation = useStore(({ facts }) => facts?.helperExplanation);
  const submit = (): Promise<unknown> => call('desktop.setHelper', { installed: !remove }).finally(loadFacts);
  return (
    <Sheet
      title={`${remove ? 'Remove' : 'Install'} the mount helper?`}
      confirm={remove ? 'Remove' : 'Install…'}
      submit={submit}
    >
      <p>
        {remove
          ? 'The helper and its sudo rule are removed. No pool is touched.'
          : `${explanation} Your system asks for your password once.`}
      </p>
      <p className="muted">Open pools are closed and opened again, and their folders may move.</p>
    </Sheet>
  );
}
