import { useState, type ReactNode } from 'react';
import { createPortal } from 'react-dom';
import { recoverySheet } from '../../electron/common/backups/recovery-sheet';
import { PoolbarError } from '../../electron/common/errors';
import { call } from '../service';
import { toast, useStore } from '../store';
import { Button } from '../ui/Button';
import { Callout } from '../ui/Feedback';
import { Sheet } from '../ui/Sheet';

interface Props {
  repository: string;
  sources: string[];
  secrets: Record<string, string>;
}

/** Offers the one page without which a backup is lost with the computer. */
export function RecoverySheet({ repository, sources, secrets }: Props): ReactNode {
  const home = useStore(({ facts }) => facts?.home ?? '');
  const [text] = useState(() => recoverySheet(repository, sources, secrets));
  const save = async (): Promise<void> => {
    const [path] = await call('desktop.choose', { what: 'new-file', near: `${home}/Poolbar recovery sheet.txt` });
    if (!path) throw new PoolbarError('cancelled', 'It was cancelled.');
    await call('backup.saveSecret', { path, text, replaces: true });
    toast({ text: 'The recovery sheet is saved. Keep a copy away from this computer.' });
  };
  return (
    <Sheet title="Keep the recovery sheet" confirm="Save…" dismiss="Close" submit={save}>
      <Callout tone="warning" actions={<Button onPress={() => window.print()}>Print…</Button>}>
        If this computer is lost, only this sheet opens the backup. It is shown only now.
      </Callout>
      <pre className="recovery-sheet selectable" tabIndex={0} aria-label="Recovery sheet">
        {text}
      </pre>
      {createPortal(<pre className="printed">{text}</pre>, document.body)}
    </Sheet>
  );
}
