import { z } from 'zod';
import { absolutePath as path, zfsName as name } from './actions';
import { backupRequest, consent, jobSettings, recoveryRequest } from './backups';
import { change, entry, entryName, innerPath, listedEntry, printedVersion } from './files';
import { pathOfAnyLength } from './moments';

const job = jobSettings.pick({ name: true });
const dryRun = z.boolean().optional();

/** Requests of 0.1 that newer ones have replaced. compatibility/requests.ts answers them. */
export const releasedRequests = {
  'snapshot.list': { params: z.object({ snapshot: name, folder: innerPath }), result: z.array(listedEntry) },
  'snapshot.describe': {
    params: z.object({ snapshot: name, folder: innerPath, names: z.array(entryName).max(500) }),
    result: z.array(entry),
  },
  'snapshot.search': { params: z.object({ snapshot: name, text: z.string().min(1) }), result: z.array(entry) },
  /** `later` is a snapshot, or the dataset for now. */
  'snapshot.changes': { params: z.object({ earlier: name, later: name }), result: z.array(change) },
  'file.history': {
    params: z.object({ path: pathOfAnyLength, follow: z.boolean().optional() }),
    result: z.array(printedVersion),
  },
  /** `undo` is the snapshot that holds what was replaced. */
  'file.restore': {
    params: z.object({ path, from: z.string().min(1), to: path.optional() }),
    result: z.object({ path, undo: name.nullable() }),
  },
  /** With a stream file as its source, it recovers that. */
  'backup.once': { params: backupRequest.extend({ dryRun }), result: z.string() },
  'backup.run': {
    params: job.extend({ ...consent.shape, dryRun, afresh: z.boolean().optional() }),
    result: z.string(),
  },
  'backup.recover': { params: recoveryRequest, result: z.string() },
  'backup.snapshots': { params: job, result: z.array(z.object({ name: z.string(), createdAt: z.number() })) },
  /** Into a new dataset. `snapshot` is one that `backup.snapshots` listed. */
  'backup.restore': { params: job.extend({ snapshot: name, dataset: name }), result: z.null() },
};
