import { Database, Eject, Folder, Plus } from 'lucide-react';
import type { ReactNode } from 'react';
import { copyOfJob, isFolderSource } from '../../electron/common/backups/folders';
import { backupsIn, jobOfCopy, titleOf, unclaimedBackups } from '../../electron/common/backups/holdings';
import { formatSize } from '../../electron/common/format';
import { isAlarm, verdictOfDrive } from '../../electron/common/pools/verdict';
import { leavesOf } from '../../electron/common/pools/vdevs';
import { count } from '../../electron/common/text';
import type { BackupJob, RecoveryChoices } from '../../electron/contract/backups';
import type { Dataset } from '../../electron/contract/datasets';
import type { Pool } from '../../electron/contract/state';
import { RecoverSheet } from '../backups/RecoverSheets';
import { Devices } from '../devices/Devices';
import { Space } from '../overview/Space';
import { VerdictSummary } from '../overview/VerdictSummary';
import { Away } from '../pool/Away';
import { eject } from '../pool/letGo';
import { poolCommands } from '../pool/poolCommands';
import { BringBackSheet, useOffer } from '../recover/BringBackSheet';
import { GoOnSheet } from '../recover/GoOnSheet';
import { useQuery, type Query } from '../service';
import { timeOf } from '../snapshots/moment-names';
import { act, openSheet, showFolder, showPool, useStore } from '../store';
import { Button, MenuButton, sheetCommand } from '../ui/Button';
import { Card } from '../ui/Card';
import { DestroySheet } from '../ui/DestroySheet';
import { Callout } from '../ui/Feedback';
import { ProtectSheet } from './ProtectSheet';

function Offer({ pool, copies }: { pool: Pool; copies: Dataset[] }): ReactNode {
  const { question, verb } = useOffer(copies);
  const button = (
    <Button tone="primary" onPress={() => openSheet(<BringBackSheet pool={pool.name} />)}>
      {verb}…
    </Button>
  );
  return (
    <Callout tone="neutral" actions={button}>
      {question}
    </Callout>
  );
}

function describeSpan({ data, failure }: Query<RecoveryChoices>, job?: BackupJob): string {
  const times = data?.moments.map(({ createdAt }) => timeOf(createdAt)) ?? [];
  if (times.length > 1) return `${count(times.length, 'backup')}, from ${times.at(-1)} to ${times[0]}`;
  if (times.length === 1) return `From ${times[0]}`;
  if (data || job?.lastSuccess === null) return 'No backup has finished yet';
  return failure?.message ?? 'Reading…';
}

function HeldBackup({ pool, copy, isOffered }: { pool: Pool; copy: Dataset; isOffered: boolean }): ReactNode {
  const { name, used, snapshotsChangedAt } = copy;
  const source = copy.backupOf ?? '';
  const job = useStore(({ state }) => jobOfCopy(state.backups, pool, name));
  const choices = useQuery('backup.choices', { copy: name }, `${snapshotsChangedAt} ${job?.lastSuccess}`);
  const isFolder = isFolderSource(source);
  const Icon = isFolder ? Folder : Database;
  const browse = (): void =>
    isFolder ? showFolder(job ? copyOfJob(job) : name, 'history') : showPool(pool.name, 'snapshots', name);
  const destroy = (
    <DestroySheet
      title={`Destroy the backup of ${titleOf(source)}?`}
      action={{ kind: 'destroyDataset', dataset: name }}
    />
  );
  return (
    <li className="entry centred">
      <Icon className="accent" aria-hidden />
      <div className="grow">
        <strong className="clip" title={source}>
          {isFolder ? titleOf(source) : source}
        </strong>
        <small>
          {describeSpan(choices, job)} · {formatSize(used)}
        </small>
      </div>
      <Button label={`Browse ${titleOf(source)}`} onPress={browse}>
        Browse
      </Button>
      <MenuButton
        label={`More for the backup of ${titleOf(source)}`}
        items={[
          !isOffered && sheetCommand('Recover…', <RecoverSheet copy={name} original={source} />),
          !job && isFolder && sheetCommand('Go on backing up a folder…', <GoOnSheet copy={name} original={source} />),
          !job && !pool.readOnly && sheetCommand('Destroy…', destroy, true),
        ]}
      />
    </li>
  );
}

function Contents({ pool }: { pool: Pool }): ReactNode {
  const state = useStore((store) => store.state);
  const verdict = verdictOfDrive(pool);
  const copies = backupsIn(pool);
  const unclaimed = unclaimedBackups(pool, state);
  const protect = !pool.readOnly && (
    <Button quiet icon={Plus} onPress={() => openSheet(<ProtectSheet pool={pool.name} />)}>
      Protect folders…
    </Button>
  );
  return (
    <div className="content stack">
      {unclaimed.length > 0 && <Offer pool={pool} copies={unclaimed} />}
      {verdict.word !== 'Healthy' && <VerdictSummary pool={pool} verdict={verdict} />}
      {pool.health !== 'SUSPENDED' && (
        <>
          <Card title="Backups on this drive" actions={protect}>
            <ul>
              {copies.map((copy) => (
                <HeldBackup key={copy.name} pool={pool} copy={copy} isOffered={unclaimed.includes(copy)} />
              ))}
              {copies.length === 0 && <li className="entry muted">None has arrived yet.</li>}
            </ul>
          </Card>
          <Space pool={pool} />
        </>
      )}
      {(isAlarm(verdict) || leavesOf(pool.vdevs).length > 1) && <Devices pool={pool} />}
    </div>
  );
}

/** A pool that holds only backups, as the drive that it is on. */
export function DriveScreen({ pool }: { pool: Pool }): ReactNode {
  const { name, guid, vdevs, readOnly } = pool;
  const drive = useStore(({ state }) => state.drives[guid]) ?? name;
  const where = leavesOf(vdevs).map(({ path }) => path);
  const isAway = pool.health === 'AWAY';
  const scrub = (): void => act({ kind: 'scrub', pool: name, verb: 'start' }, `A scrub of ${drive} has begun.`);
  return (
    <>
      <header className="row">
        <div className="grow">
          <h1 className="clip">{drive}</h1>
          <p className="muted clip" title={where.join('\n')}>
            {isAway ? 'A backup drive' : `Backups in ${where.join(', ')}`}
          </p>
        </div>
        {!isAway && (
          <>
            <Button icon={Eject} onPress={() => eject(name)}>
              Eject
            </Button>
            <MenuButton
              label={`More for ${drive}`}
              items={[
                { label: 'Datasets', advanced: true, run: () => showPool(name, 'datasets') },
                !readOnly && { label: 'Scrub', advanced: true, run: scrub },
                ...poolCommands(pool).filter((command) => command && command.label !== 'Eject'),
              ]}
            />
          </>
        )}
      </header>
      {isAway ? <Away pool={pool} title={`Plug in ${drive}`} /> : <Contents pool={pool} />}
    </>
  );
}
