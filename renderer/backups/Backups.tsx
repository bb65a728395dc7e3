import { ArchiveRestore, Plus } from 'lucide-react';
import type { ReactNode } from 'react';
import { subjectOf } from '../../electron/common/concerns';
import { OffsiteSheet } from '../offsite/OffsiteSheet';
import { PullSheet } from '../offsite/PullSheet';
import { ProtectSheet } from '../protect/ProtectSheet';
import { call } from '../service';
import { complain, openSheet, show, useStore } from '../store';
import { Button, MenuButton, sheetCommand } from '../ui/Button';
import { Callout, Empty } from '../ui/Feedback';
import { ExportSheet } from './BackupSheets';
import { JobCard } from './JobCard';
import { NewBackupSheet } from './NewBackupSheet';
import { FindBackupSheet } from './RecoverSheets';

const lookIntoFile = (): void =>
  void call('desktop.choose', { what: 'files' }).then(
    ([backup]) => backup && show({ screen: 'backup', backup }),
    complain,
  );

export function Backups(): ReactNode {
  const { backups, pools, attention } = useStore((store) => store.state);
  const noPool = pools.every(({ datasets }) => datasets.length === 0);
  return (
    <>
      <header className="row">
        <h1 className="grow">Backups</h1>
        <Button icon={Plus} onPress={() => openSheet(<ProtectSheet />)}>
          Protect folders…
        </Button>
        <Button
          icon={Plus}
          whyDisabled={noPool && 'Open or make a pool first.'}
          onPress={() => openSheet(<NewBackupSheet />)}
        >
          Back up a pool…
        </Button>
        <MenuButton
          label="More ways to back up and recover"
          items={[
            !noPool && sheetCommand('Back up a pool off-site…', <OffsiteSheet />),
            !noPool && sheetCommand('Back up another machine…', <PullSheet />),
            sheetCommand('Recover another backup…', <FindBackupSheet />),
            !noPool && { label: 'Look into a stream file…', run: lookIntoFile },
            !noPool && sheetCommand('Export to a file…', <ExportSheet />),
          ]}
        />
      </header>
      <div className="content stack">
        {attention
          .filter(({ kind }) => kind === 'schedule')
          .map((concern) => (
            <Callout key={concern.name} tone="warning">
              {subjectOf(concern)}: {concern.text}
            </Callout>
          ))}
        {backups.map((job) => (
          <JobCard key={job.name} job={job} />
        ))}
        {backups.length === 0 && (
          <Empty icon={ArchiveRestore} title="No backups yet">
            <p>
              A backup copies a folder or a pool to another drive, or a pool to another machine. After the first time it
              sends only what changed.
            </p>
          </Empty>
        )}
      </div>
    </>
  );
}
