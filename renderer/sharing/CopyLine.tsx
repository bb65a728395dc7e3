import { Copy } from 'lucide-react';
import type { ReactNode } from 'react';
import { ask } from '../store';
import { Button } from '../ui/Button';

/** An address or a path that is meant to be pasted elsewhere. */
export function CopyLine({ text, label }: { text: string; label: string }): ReactNode {
  return (
    <div className="row copy-line">
      <span className="grow selectable">{text}</span>
      <Button icon={Copy} label={`Copy ${label}`} onPress={() => ask('clipboard.write', { text }, 'Copied.')}>
        Copy
      </Button>
    </div>
  );
}
