import { ArchiveRestore, Copy, Database, FileDown, HardDrive, ShieldCheck, type LucideIcon } from 'lucide-react';
import { useId, type ReactElement, type ReactNode } from 'react';
import { FindBackupSheet } from '../backups/RecoverSheets';
import { NewPoolSheet } from '../pool/NewPoolSheet';
import { OpenPoolSheet } from '../pool/OpenPoolSheet';
import { ProtectSheet } from '../protect/ProtectSheet';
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

function MachineProgress(): ReactNode {
  const { vm, mountRoot } = useStore((store) => store.state);
  const helper = useStore(({ facts }) => facts?.helper);
  const start = (text: string): ReactNode => <Button onPress={() => ask('service.start', {})}>{text}</Button>;
  if (vm.failure?.remedy) return <QemuMissing command={vm.failure.remedy} retry={start('Try again')} />;
  if (vm.failure) return <FailureView failure={vm.failure} actions={start('Try again')} />;
  if (vm.state === 'stopped')
    return (
      <Callout tone="neutral" actions={start('Start')}>
        ZFS is stopped. Your pools are closed, and no backups run.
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

interface GoalProps {
  icon: LucideIcon;
  title: string;
  sheet: ReactElement;
  children: string;
}

function Goal({ icon: Icon, title, sheet, children }: GoalProps): ReactNode {
  const id = useId();
  return (
    <button className="goal" aria-label={title} aria-describedby={id} onClick={() => openSheet(sheet)}>
      <Icon aria-hidden />
      <strong>{title}</strong>
      <small id={id}>{children}</small>
    </button>
  );
}

export function FirstRun(): ReactNode {
  return (
    <div className="first-run">
      <h1>What would you like to do?</h1>
      <div className="goals">
        <Goal icon={ShieldCheck} title="Protect folders" sheet={<ProtectSheet />}>
          Back them up to a drive every hour, and go back to any earlier version.
        </Goal>
        <Goal icon={HardDrive} title="Open a disk or pool" sheet={<OpenPoolSheet />}>
          Read and write the ZFS disks of a NAS or another computer.
        </Goal>
        <Goal icon={ArchiveRestore} title="Bring back a backup" sheet={<FindBackupSheet />}>
          Get your files onto this computer. You need only the drive.
        </Goal>
        <Goal icon={Database} title="Make a pool" sheet={<NewPoolSheet />}>
          A drive of its own that checks your files, and remembers their past.
        </Goal>
      </div>
      <div className="drop-target">
        <FileDown aria-hidden />
        <p className="muted">
          Drop a folder to protect it, or a drive to open it. Drop a file that is empty to make a pool.{' '}
          <button className="link" onClick={chooseAndDrop}>
            Choose files…
          </button>
        </p>
      </div>
      <div role="status">
        <MachineProgress />
      </div>
    </div>
  );
}

/** Stands in for the first screen while there are pools that wait for ZFS. */
export function Waiting(): ReactNode {
  return (
    <div className="first-run">
      <div role="status">
        <MachineProgress />
      </div>
    </div>
  );
}
