import { unescape } from 'node:querystring';
import { z } from 'zod';
import { manifest } from '../../catalog/manifest';

// What Poolbar writes into a restic repository. docs/backup-format.md describes it.

export const MANIFEST_FILE = 'poolbar-manifest.json';
export const OUR_TAG = 'poolbar';

const storedMember = manifest.shape.members.element.extend({
  isVolume: z.boolean(),
  /** Stays the same when the dataset is renamed. */
  datasetGuid: z.string(),
  /** The properties that can only be given when a dataset is made. */
  fixed: z.record(z.string().regex(/^[a-z0-9:-]+$/), z.string()),
  /** The restic snapshot, and the dataset's path in it. Null if it was never backed up. */
  stored: z
    .object({
      id: z.string().regex(/^[\da-f]{8}$/),
      path: z.string().regex(/^[A-Za-z][\w.: -]*(\/(?!\.\.?(\/|$))[\w.: -]+)*$/),
      bytes: z.number(),
      /** A sentence that names the files which could not be read. */
      unread: z.string().optional(),
      /** The same for those that the backup of a protected folder lacked. */
      lacks: z.string().optional(),
    })
    .nullable(),
});
export type StoredMember = z.infer<typeof storedMember>;
export type Stored = NonNullable<StoredMember['stored']>;

export const storedManifest = manifest.extend({
  /** The protected folder of which the source is the copy. */
  folder: z.string().nullable(),
  members: z.array(storedMember),
});
export type StoredManifest = z.infer<typeof storedManifest>;

export const listedSnapshot = z.object({ id: z.string(), hostname: z.string(), tags: z.array(z.string()).nullish() });
export type ListedSnapshot = z.infer<typeof listedSnapshot>;

/** A backup as its manifest's tags give it, so that a listing needs no manifest read. */
export interface ListedMoment {
  id: string;
  series: string;
  /** Orders a series even when the clock doesn't. */
  number: number;
  label: string;
  createdAt: number;
  /** The folder or dataset that was backed up, and the computer that did it. */
  original: string;
  host: string;
}

/** restic 0.14 tells only this much of a new snapshot's id. */
export const shortId = (id: string): string => id.slice(0, 8);

/** restic splits tags at commas, and trims them. */
export const tagArguments = (values: Record<string, string | number>): string[] =>
  [OUR_TAG, ...Object.entries(values).map(([name, value]) => `${OUR_TAG}-${name}=${escape(`${value}`)}`)].flatMap(
    (tag) => ['--tag', tag],
  );

const escape = (text: string): string => text.replace(/[%,"\s]/g, (letter) => encodeURIComponent(letter));

export function tagOfSnapshot({ tags }: ListedSnapshot, name: string): string | undefined {
  const prefix = `${OUR_TAG}-${name}=`;
  const value = tags?.find((tag) => tag.startsWith(prefix))?.slice(prefix.length);
  return value && unescape(value);
}

/** The backups among some snapshots, newest first. */
export function momentsIn(snapshots: readonly ListedSnapshot[]): ListedMoment[] {
  const moments = snapshots.flatMap((snapshot): ListedMoment[] => {
    const [series, number, label, time, original] = ['series', 'number', 'moment', 'time', 'of'].map((name) =>
      tagOfSnapshot(snapshot, name),
    );
    if (!series || !number || !label || !time || !original) return [];
    const { id, hostname: host } = snapshot;
    return [{ id: shortId(id), series, number: Number(number), label, createdAt: Number(time), original, host }];
  });
  return moments.sort((a, b) => (a.series === b.series ? b.number - a.number : b.createdAt - a.createdAt));
}

/** What a moment's source is called in a repository. Its computer is named only where two have the same source. */
export const sourceNameOf = ({ original, host }: ListedMoment, all: readonly ListedMoment[]): string =>
  all.some((other) => other.original === original && other.host !== host) ? `${host}:${original}` : original;

export const idsIn = ({ members }: StoredManifest): string[] => members.flatMap(({ stored }) => stored?.id ?? []);

/** What a backup lacks, and what in it is older than the rest. */
export function gapsIn({ source, members }: StoredManifest): { missing: string[]; older: string[] } {
  const stale = members.filter(({ stored, isStale }) => stored && isStale);
  return {
    missing: members.flatMap(({ path, stored }) =>
      stored ? (stored.unread ?? []) : `${source}${path} is missing from the backup.`,
    ),
    older: [
      ...stale.map(({ path }) => `The backup failed for ${source}${path}, so it is as of an earlier one.`),
      ...members.flatMap(({ stored }) => stored?.lacks ?? []),
    ],
  };
}
