import { z } from 'zod';
import { vdevRole } from './state';

export const absolutePath = z.string().startsWith('/').max(4096);
/** A pool, dataset or snapshot. ZFS judges the rest; this keeps it from being read as an option. */
export const zfsName = z.string().regex(/^[A-Za-z][^\0]{0,1023}$/, 'A name starts with a letter.');
const guid = z.string().regex(/^\d+$/);
const propertyName = z.string().regex(/^[a-z0-9_.:@][^=\0]*$/);
/** ZFS reads it as a line, so it can't hold a line break. */
const passphrase = z
  .string()
  .regex(/^[^\n\0]*$/)
  .max(512);

export const layout = z.enum(['stripe', 'mirror', 'raidz1', 'raidz2', 'raidz3']);
export type Layout = z.infer<typeof layout>;

export const newDevice = z.object({
  path: absolutePath,
  /** Makes the file, or enlarges an empty one. */
  size: z.number().int().positive().optional(),
  /** The user has agreed to lose what is on this disk. */
  erase: z.boolean().optional(),
});
export type NewDevice = z.infer<typeof newDevice>;

const define = <K extends string, S extends z.ZodRawShape>(
  kind: K,
  shape: S,
): z.ZodObject<S & { kind: z.ZodLiteral<K> }> => z.object({ ...shape, kind: z.literal(kind) });
const pool = zfsName;
const dataset = zfsName;
const snapshot = zfsName.regex(/^[^@%,]+@[^@%,]+$/);
const devices = z.array(newDevice).min(1).max(255);

/** What the window and the tray can do to storage. Each is one ZFS command, with checks around it. */
export const action = z.discriminatedUnion('kind', [
  define('createPool', {
    pool,
    layout,
    devices,
    compression: z.string(),
    compatibility: z.string().optional(),
    passphrase: passphrase.optional(),
    copyIn: z.array(absolutePath).optional(),
  }),
  define('openPool', {
    pool,
    guid,
    places: z.array(absolutePath),
    readOnly: z.boolean(),
    force: z.boolean(),
    newName: zfsName.optional(),
  }),
  define('eject', { pool, force: z.boolean().optional() }),
  define('destroyPool', { pool }),
  define('scrub', { pool, verb: z.enum(['start', 'pause', 'stop']) }),
  define('trim', { pool, verb: z.enum(['start', 'pause', 'stop']) }),
  define('clear', { pool }),
  define('checkpoint', { pool, verb: z.enum(['take', 'discard']) }),
  define('add', { pool, role: vdevRole, layout, devices }),
  /** To a device this makes a mirror; to a RAID-Z group, an expansion. */
  define('attach', { pool, vdev: guid, devices }),
  define('replace', { pool, vdev: guid, devices }),
  define('useSpare', { pool, vdev: guid, spare: absolutePath }),
  define('device', { pool, vdev: guid, verb: z.enum(['online', 'offline', 'detach', 'remove']) }),
  /** A missing device, at its new place. */
  define('reconnect', { pool, vdev: guid, path: absolutePath }),
  define('stopRemoval', { pool }),
  define('grow', { pool, vdev: guid, size: z.number().int().positive() }),
  /** With `moveIn`, the files in its folder become its own. */
  define('createDataset', { dataset, passphrase: passphrase.optional(), moveIn: z.boolean().optional() }),
  /** A `sparse` volume reserves no space. */
  define('createVolume', {
    dataset,
    size: z.number().int().positive(),
    sparse: z.boolean(),
    passphrase: passphrase.optional(),
  }),
  /** `recursive` is for a snapshot, and its namesakes in the datasets inside. */
  define('rename', { from: zfsName, to: zfsName, recursive: z.boolean().optional() }),
  define('destroyDataset', { dataset }),
  define('setProperties', {
    scope: z.enum(['pool', 'dataset']),
    target: zfsName,
    values: z.record(propertyName, z.string()),
  }),
  define('inherit', { dataset, property: propertyName }),
  define('lock', { dataset }),
  define('unlock', { dataset, passphrase: passphrase.optional() }),
  define('changePassphrase', { dataset, passphrase }),
  define('snapshot', { dataset, label: z.string().min(1), recursive: z.boolean() }),
  define('hold', { snapshot }),
  /** Every hold that it has. */
  define('release', { snapshot }),
  define('bookmark', { snapshot }),
  define('clone', { snapshot, dataset }),
  define('promote', { dataset }),
  define('rollback', { snapshot }),
  /** From one snapshot through another. */
  define('destroySnapshots', { snapshot, through: snapshot, recursive: z.boolean().optional() }),
]);
export type Action = z.infer<typeof action>;
export type ActionOf<K extends Action['kind']> = Extract<Action, { kind: K }>;
