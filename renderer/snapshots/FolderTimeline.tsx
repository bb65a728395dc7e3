import { HardDrive, History, Lock, Unplug } from 'lucide-react';
import type { ReactNode } from 'react';
import { copyOfJob, protectedFolderOf } from '../../electron/common/backups/folders';
import { placeOfJob } from '../../electron/common/pools/verdict';
import { lastSegment, renamed } from '../../electron/common/text';
import { poolOf } from '../../electron/common/zfs-names';
import { useDrive } from '../backups/useDrive';
import { ask, show, useStore } from '../store';
import { Button } from '../ui/Button';
import { Empty } from '../ui/Feedback';
import { CureButton } from '../ui/cures';
import { TimeBrowser } from './TimeBrowser';

const NO_BACKUP = (
  <Empty icon={History} title="No backup yet">
    <p>When the first backup has finished, you can go back to it here.</p>
  </Empty>
);

/** A protected folder through time. `copy` is the dataset that holds its backups. */
export function FolderTimeline({ copy }: { copy: string }): ReactNode {
  const { pools, backups } = useStore((store) => store.state);
  const job = backups.find((each) => each.sourceKind === 'folder' && copyOfJob(each) === copy);
  const guid = job?.targetPool ?? pools.find(({ name }) => name === poolOf(copy))?.guid ?? null;
  const { name: drive, pool, isAway } = useDrive({ target: copy, targetPool: guid });
  const elsewhere = backups
    .filter((each) => each.source === copy && each.targetKind !== 'pool' && each.lastSuccess !== null)
    .map((each) => (
      <Button key={each.name} onPress={() => show({ screen: 'backup', backup: each.name })}>
        Browse the copy on {placeOfJob(each, { drives: {} })}
      </Button>
    ));
  if (!pool) {
    return isAway || !guid ? (
      <Empty icon={Unplug} title={`The backups are on ${drive}`}>
        <p>Plug it in to see earlier versions.</p>
        {elsewhere}
      </Empty>
    ) : (
      <Empty icon={HardDrive} title={`The backups are on ${drive}`}>
        <Button onPress={() => ask('pool.open', { guid })}>Open {drive}</Button>
        {elsewhere}
      </Empty>
    );
  }
  const dataset = pool.datasets.find(({ name }) => name === renamed(copy, poolOf(copy), pool.name));
  if (!dataset) return NO_BACKUP;
  const { name, locked, encryptionRoot } = dataset;
  if (locked) {
    return (
      <Empty icon={Lock} title={`The backups on ${drive} are locked`}>
        <CureButton cure={{ verb: 'unlock', dataset: encryptionRoot ?? name }} />
      </Empty>
    );
  }
  const title = lastSegment(protectedFolderOf(dataset) ?? name) || '/';
  return <TimeBrowser key={name} scope={{ name, title, noun: 'backup', pool }} dataset={name} empty={NO_BACKUP} />;
}
