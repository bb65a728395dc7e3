import { z } from 'zod';
import { zfsName } from './actions';
import { fileVersions, inBackup, pathOfAnyLength, restored, restoreOptions } from './moments';

const historyRequest = z.object({ path: pathOfAnyLength, follow: z.boolean().optional(), in: inBackup });

/** The requests that find and restore old files by their paths on the host. */
export const fileRequests = {
  /** A file's distinct versions with their moments, and the datasets that could not be looked into. */
  'moments.versions': { params: historyRequest, result: fileVersions },
  /** `from` is a snapshot or a time. Without it, each path comes from the newest moment that holds it. */
  'files.restore': {
    params: restoreOptions.extend({
      paths: z.array(pathOfAnyLength).min(1),
      from: z.string().min(1).optional(),
      in: inBackup,
    }),
    result: restored,
  },
  'restore.undo': { params: restoreOptions.pick({ force: true }).extend({ id: z.number() }), result: z.null() },
  /** Starts a search in a folder of the host, in a pool, or else in all pools. Returns the search's id. */
  'search.start': {
    params: z.object({
      text: z.string().min(1),
      folder: pathOfAnyLength.optional(),
      pool: zfsName.optional(),
      in: inBackup,
    }),
    result: z.number(),
  },
};
