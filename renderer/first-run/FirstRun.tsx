import { Copy, FileDown, FolderOpen, Plus } from 'lucide-react';
import type { ReactNode } from 'react';
import type { VmState } from '../../electron/contract/state';
import { NewPoolSheet } from '../pool/NewPoolSheet';
import { OpenPoolSheet } from '../pool/OpenPoolSheet';
import { HelperSheet } from '../settings/HelperSheet';
import { chooseAndDrop } from '../shell/drop';
import { ask, openSheet, useStore } from '../store';
import { Button } from '../ui/Button';
import { Callout, FailureView, Spinner, ToneIcon } from '../ui/Feedback';

function QemuMissing({ command, retry }: { command: string; retry: ReactNode }): ReactNode {
  return (
    <Callout tone="warning">
      <div className="remedy">
        <p>
          <strong>Poolbar needs QEMU.</strong> ZFS runs in a small virtual machine, and QEMU is the free program that
          runs it. Install it from a terminal{command.startsWith('brew') && ', with Homebrew (brew.sh)'}:
        </p>
        <code>{command}</code>
        <div className="row">
          <Button icon={Copy} onPress={() => ask('clipboard.write', { text: command }, 'Copied the command')}>
            Copy
          </Button>
          {retry}
        </div>
      </div>
    </Callout>
  );
}

function MachineProgress({ vm, mountRoot }: { vm: VmState; mountRoot: string | null }): ReactNode {
  const helper = useStore(({ facts }) => facts?.helper);
  const start = (text: string): ReactNode => <Button onPress={() => ask('service.start', {})}>{text}</Button>;
  if (vm.failure?.remedy) return <QemuMissing command={vm.failure.remedy} retry={start('Try again')} />;
  if (vm.failure) return <FailureView failure={vm.failure} actions={start('Try again')} />;
  if (vm.state === 'stopped')
    return (
      <Callout tone="neutral" actions={start('Start')}>
        ZFS is stopped, and your pools are closed.
      </Callout>
    );
  if (vm.state !== 'running') return <Spinner label={`${vm.step ?? 'Opening pools'}…`} />;
  return (
    <span className="row wrap muted">
      <ToneIcon tone="good" /> ZFS is ready. Pools appear in {mountRoot}.
      {helper === 'missing' && (
        <Button quiet onPress={() => openSheet(<HelperSheet />)}>
          Install the mount helper…
        </Button>
      )}
    </span>
  );
}

export function FirstRun(): ReactNode {
  const { vm, mountRoot } = useStore((store) => store.state);
  return (
    <div className="first-run">
      <div className="drop-target">
        <FileDown aria-hidden />
        <h1>Drop a file to make a pool</h1>
        <p className="muted">
          A pool is a drive that checks your files, and remembers their past. An empty file becomes a new pool, and a
          pool’s file opens it. Any other file is left as it is.{' '}
          <button className="link" onClick={chooseAndDrop}>
            Choose files…
          </button>
        </p>
        <div className="row">
          <Button tone="primary" icon={Plus} onPress={() => openSheet(<NewPoolSheet />)}>
            New pool
          </Button>
          <Button icon={FolderOpen} onPress={() => openSheet(<OpenPoolSheet />)}>
            Open pool
          </Button>
        </div>
      </div>
      <div role="status">
        <MachineProgress vm={vm} mountRoot={mountRoot} />
      </div>
    </div>
  );
}
