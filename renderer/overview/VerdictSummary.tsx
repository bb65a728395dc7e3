import type { ReactNode } from 'react';
import { healthOf, type Health } from '../../electron/common/pools/health';
import { shortageOf, type Limit } from '../../electron/common/pools/space';
import { isWorking, leavesOf } from '../../electron/common/pools/vdevs';
import { lastSegment } from '../../electron/common/text';
import type { Pool } from '../../electron/contract/state';
import { UnlockSheet } from '../datasets/EncryptionSheets';
import { NewDeviceSheet } from '../devices/DeviceSheets';
import { GrowPoolSheet } from '../devices/GrowPoolSheet';
import { EditSheet } from '../properties/PropertySheets';
import { entryOf } from '../properties/catalog';
import { DATASET_CATALOG } from '../properties/dataset-catalog';
import { call, useQuery } from '../service';
import { chooseAndDrop } from '../shell/drop';
import { act, ask, complain, openSheet } from '../store';
import { Button } from '../ui/Button';
import { ItemList } from '../ui/DestroySheet';
import { Callout, Disclosure } from '../ui/Feedback';
import { FreeSpaceSheet } from './FreeSpaceSheet';

function editLimit({ dataset, property: name, bytes }: Limit): void {
  const property = { name, value: `${bytes}`, ...entryOf(DATASET_CATALOG, name) };
  openSheet(<EditSheet target={{ scope: 'dataset', target: dataset }} property={property} />);
}

/** The buttons for what the sentence advises. */
function nextSteps(pool: Pool, word: string): [label: string, run: () => void][] {
  const { name } = pool;
  const clear = (): void => act({ kind: 'clear', pool: name });
  const failed = leavesOf(pool.vdevs).find((leaf) => !isWorking(leaf) && !['cache', 'spare'].includes(leaf.role));
  const saveElsewhere = (): void =>
    void call('desktop.choose', { what: 'folder' }).then(
      ([folder]) => folder && ask('pool.saveFiles', { pool: name, folder }),
      complain,
    );
  if (word === 'File gone')
    return [
      ['Save it', () => ask('pool.saveFiles', { pool: name })],
      ['Save elsewhere…', saveElsewhere],
    ];
  if (word === 'Suspended') return [['Resume', clear]];
  if (word === 'Had errors') return [['Clear errors', clear]];
  if (word === 'Damaged' || word === 'Needs a scrub')
    return [['Scrub', () => act({ kind: 'scrub', pool: name, verb: 'start' })]];
  const shortage = shortageOf(pool);
  if (word === shortage?.word) {
    const { limit } = shortage;
    if (limit) return [[`Change the ${limit.property.replace(/^ref/, '')}…`, () => editLimit(limit)]];
    return [
      ['Grow…', () => openSheet(<GrowPoolSheet pool={pool} />)],
      ['Free up space…', () => openSheet(<FreeSpaceSheet pool={name} />)],
    ];
  }
  if (word === 'Locked') return [['Unlock…', () => openSheet(<UnlockSheet dataset={name} />)]];
  if (word === 'Not mounted') return [['Try again', () => ask('mount.dataset', { dataset: name })]];
  if (word !== 'Degraded' || !failed) return [];
  return [
    [
      failed.state === 'OFFLINE' ? 'Bring online' : 'Reconnect',
      () => act({ kind: 'device', pool: name, vdev: failed.guid, verb: 'online' }),
    ],
    ...(failed.state === 'OFFLINE' ? [] : [['Locate…', chooseAndDrop] as [string, () => void]]),
    [
      `Replace ${lastSegment(failed.path)}…`,
      () => openSheet(<NewDeviceSheet kind="replace" pool={pool} vdev={failed} />),
    ],
  ];
}

/** A pool's verdict. Where that is about its backups or snapshots, the Safety list has the button. */
export function VerdictSummary({ pool, verdict }: { pool: Pool; verdict: Health }): ReactNode {
  const { tone, word, sentence } = verdict;
  const isAboutHealth = word === healthOf(pool).word && healthOf(pool).tone !== 'good';
  const damaged = useQuery('pool.damagedFiles', word === 'Damaged' ? { pool: pool.name } : null, pool.dataErrors).data;
  const steps = nextSteps(pool, word).map(([label, run]) => (
    <Button key={label} onPress={run}>
      {label}
    </Button>
  ));
  return (
    <section aria-label="Verdict">
      <Callout tone={tone} actions={!pool.readOnly || ['Locked', 'File gone'].includes(word) ? steps : null}>
        <strong>{word}.</strong> {sentence}
        {damaged && <ItemList label="Damaged files" items={damaged} />}
        {isAboutHealth && pool.explanation && pool.explanation !== sentence && word !== 'Needs a scrub' && (
          <Disclosure summary="What ZFS says" text={pool.explanation} />
        )}
      </Callout>
    </section>
  );
}
