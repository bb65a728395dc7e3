import { chmod, mkdtemp, utimes } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { toBytes } from '../../../common/bytes';
import type { FolderRecoveryRequest } from '../../../contract/backups';
import type { RecoveryReport } from '../../../contract/reports';
import { explained } from '../../../host/files/errors';
import { move, moveOver } from '../../../host/files/move';
import { hostStateAt, type HostState } from '../../history/protected/host-states';
import type { Transfer } from '../../transfer/transfer';
import type { ActivationNeeds } from '../recovery/activate';
import { checkTakesRecovery, recoverParts, VOLUME_OBSTACLE, type Part } from '../recovery/to-folder';
import { download } from './download';
import { gapsIn, type Stored } from './manifest';
import type { Repository } from './repository';

/** restic restores a dataset under its whole name, so that happens in a spare folder, from which it is moved. */
function unpackerOf({ restic }: Repository, stored: Stored, transfer: Transfer): Part['unpack'] {
  let top: HostState | null = null;
  return async ({ into, destination, withoutContents, onBytes }, spare) => {
    if (withoutContents && top) {
      await chmod(toBytes(into), parseInt(top.access, 8));
      await utimes(toBytes(into), new Date(), new Date(Number(top.modified) * 1000));
      return { skipped: [], notes: [] };
    }
    const target = await mkdtemp(join(spare, 'part-'));
    let reported = 0;
    const onProgress = (bytes: number): void => {
      onBytes?.(Math.max(0, bytes - reported));
      reported = Math.max(reported, bytes);
    };
    const shortfall = await download(restic, stored, { ...transfer, target, onBytes: onProgress });
    top = await hostStateAt(join(target, stored.path));
    const isChild = dirname(into) !== dirname(spare);
    await explained(destination, (isChild ? moveOver : move)(join(target, stored.path), into));
    return { skipped: shortfall ? [`${destination}: ${shortfall}`] : [], notes: [] };
  };
}

/** Brings a backup back as plain files. It needs no pool. */
export async function recoverFilesFrom(
  needs: ActivationNeeds,
  repository: Repository,
  { folder, from }: Pick<FolderRecoveryRequest, 'folder' | 'from'>,
  transfer: Transfer,
): Promise<Omit<RecoveryReport, 'ok' | 'dataset'>> {
  await checkTakesRecovery(folder);
  const listing = await repository.list(transfer.signal);
  const moment = repository.momentIn(listing, from);
  const manifest = await repository.manifestOf(moment, transfer.signal);
  const parts = manifest.members.flatMap(({ path, stored, isVolume }): Part[] => {
    if (!stored) return [];
    const known = { path: path.slice(1), name: manifest.source + path, label: moment.label, bytes: stored.bytes };
    return [
      { ...known, obstacle: isVolume ? VOLUME_OBSTACLE : null, unpack: unpackerOf(repository, stored, transfer) },
    ];
  });
  const { datasets, problems, notes } = await recoverParts(needs, parts, folder, transfer);
  const { missing, older } = gapsIn(manifest);
  return {
    ...{ kind: 'restic', copy: repository.address, snapshot: moment.label, datasets },
    problems: [...missing, ...problems],
    notes: [...listing.notes, ...older, ...notes],
  };
}
