import type { PoolStatus, Progress, Vdev, VdevRole } from '../contract/state';

// With -g, ZFS looks each vdev up by GUID. By name it can miss one, and then leaves out its path and state.
export const READ_STATUS = ['zpool', 'status', '-jpgt', '--json-int'];

/** ZFS's JSON writer drops characters above U+FFFF. */
export const asZfsJsonSpells = (text: string): string => text.replace(/[\u{10000}-\u{10ffff}]/gu, '');

type Stats<Numbers extends string> = Partial<Record<Numbers, number>> & { state?: string };
type VdevMap = Record<string, RawVdev>;

type RawVdev = Stats<
  | `${'read' | 'write' | 'checksum'}_errors`
  | `trim_${'time' | 'errors'}`
  | 'trimmed'
  | 'to_trim'
  | 'total_space'
  | 'def_space'
  | 'rep_dev_size'
  | 'phys_space'
> & {
  guid: string;
  vdev_type?: string;
  class?: string;
  path?: string;
  was?: string;
  trim_state?: string;
  vdevs?: VdevMap;
};

type ScanStats = Stats<
  | `${'start' | 'end'}_time`
  | `scrub_${'pause' | 'spent_paused'}`
  | 'to_examine'
  | 'skipped'
  | 'issued'
  | 'processed'
  | 'errors'
  | 'pass_start'
  | 'issued_bytes_per_scan'
> & { function?: string; rebuild_stats?: Record<string, RebuildStats> };

type RebuildStats = Stats<`${'start' | 'end'}_time` | 'to_scan' | 'issued' | 'rebuilt' | 'errors'>;
type CopyStats = Stats<`${'start' | 'end'}_time` | 'to_copy' | 'copied' | 'to_reflow' | 'reflowed'>;

interface RawPool extends Partial<Record<'vdevs' | 'special' | 'dedup' | 'logs' | 'l2cache' | 'spares', VdevMap>> {
  name: string;
  pool_guid: string;
  state: string;
  status?: string;
  action?: string;
  error_count?: number;
  scan_stats?: ScanStats;
  removal_stats?: CopyStats;
  raidz_expand_stats?: CopyStats;
  checkpoint_stats?: Stats<'start_time'>;
}

const STATES: Record<string, Progress['state']> = {
  SCANNING: 'running',
  ACTIVE: 'running',
  SUSPENDED: 'paused',
  FINISHED: 'finished',
  COMPLETE: 'finished',
  CANCELED: 'cancelled',
};

interface Measured extends Partial<Pick<Progress, 'repaired' | 'errors'>> {
  state: string | undefined;
  done?: number;
  total?: number;
  endTime?: number;
  /** What was done in how many seconds, for the speed. */
  pass: [bytes: number | undefined, seconds: number];
}

function progressOf(kind: Progress['kind'], measured: Measured): Progress[] {
  const state = STATES[measured.state ?? ''];
  if (!state) return [];
  const { done = 0, total = 0, repaired = 0, errors = 0, endTime, pass } = measured;
  const bytesPerSecond = state === 'running' && pass[0] ? pass[0] / Math.max(1, pass[1]) : null;
  const secondsLeft = bytesPerSecond && total >= done ? (total - done) / bytesPerSecond : null;
  const endedAt = endTime && (state === 'finished' || state === 'cancelled') ? endTime * 1000 : null;
  return [{ kind, state, done, total, bytesPerSecond, secondsLeft, endedAt, repaired, errors }];
}

function scanProgress(scan: ScanStats, now: number): Progress[] {
  const scanned = progressOf(scan.function === 'RESILVER' ? 'resilver' : 'scrub', {
    state: scan.state === 'SCANNING' && scan.scrub_pause ? 'SUSPENDED' : scan.state,
    done: scan.issued,
    total: (scan.to_examine ?? 0) - (scan.skipped ?? 0),
    endTime: scan.end_time,
    repaired: scan.processed,
    errors: scan.errors,
    pass: [scan.issued_bytes_per_scan, now - (scan.pass_start ?? now) - (scan.scrub_spent_paused ?? 0)],
  });
  // A sequential resilver has counters of its own.
  const rebuilding = Object.values(scan.rebuild_stats ?? {}).filter(({ state }) => state === 'ACTIVE');
  const rebuilt = rebuilding.flatMap(({ state, issued, to_scan: total, start_time: start = now }) =>
    progressOf('resilver', { state, done: issued, total, pass: [issued, now - start] }),
  );
  return [...rebuilt, ...scanned];
}

function copyProgress(kind: Progress['kind'], stats: CopyStats, now: number): Progress[] {
  const done = stats.copied ?? stats.reflowed;
  const total = stats.to_copy ?? stats.to_reflow;
  return progressOf(kind, {
    state: stats.state,
    done,
    total,
    endTime: stats.end_time,
    pass: [done, now - (stats.start_time ?? now)],
  });
}

/** Each device trims by itself; the pool's progress is their sum. */
function trimProgress(all: RawVdev[], now: number): Progress[] {
  const state = ['ACTIVE', 'SUSPENDED', 'CANCELED', 'COMPLETE'].find((each) => all.some((v) => v.trim_state === each));
  const trimmed = all.filter((vdev) => vdev.trim_state === state || vdev.trim_state === 'COMPLETE');
  const sum = (field: 'trimmed' | 'to_trim'): number => trimmed.reduce((total, vdev) => total + (vdev[field] ?? 0), 0);
  const time = Math.max(...trimmed.map((vdev) => vdev.trim_time ?? 0));
  return progressOf('trim', {
    state,
    done: sum('trimmed'),
    total: sum('to_trim'),
    endTime: time,
    pass: [sum('trimmed'), now - time],
  });
}

const flatten = (vdevs: VdevMap = {}): RawVdev[] =>
  Object.values(vdevs).flatMap((vdev) => [vdev, ...flatten(vdev.vdevs)]);

function vdevsOf(vdevs: VdevMap | undefined, role: VdevRole): Vdev[] {
  return Object.values(vdevs ?? {})
    .filter(({ vdev_type: type }) => type !== 'indirect' && type !== 'hole')
    .map((raw) => ({
      guid: raw.guid,
      parity: 0,
      type: raw.vdev_type ?? 'disk',
      role,
      state: raw.state ?? 'UNKNOWN',
      path: raw.path ?? raw.was ?? null,
      size: raw.phys_space || raw.total_space || raw.rep_dev_size || 0,
      ...(raw.total_space && raw.def_space && { space: { raw: raw.total_space, usable: raw.def_space } }),
      errors: { read: raw.read_errors ?? 0, write: raw.write_errors ?? 0, checksum: raw.checksum_errors ?? 0 },
      children: vdevsOf(raw.vdevs, role),
    }));
}

export function parseStatus(output: string, nowMilliseconds: number): PoolStatus[] {
  if (!output.startsWith('{')) return [];
  const now = nowMilliseconds / 1000;
  // GUIDs need all 64 bits, which JavaScript's numbers don't have.
  const exact = output.replace(/([{,]"(?:pool_)?guid":)(\d+)/g, '$1"$2"');
  const { pools = {} } = JSON.parse(exact) as { pools?: Record<string, RawPool> };
  return Object.values(pools).map((pool) => ({
    name: pool.name,
    guid: pool.pool_guid,
    health: pool.state,
    explanation: [pool.status, pool.action].join(' ').replace(/\s+/g, ' ').trim() || null,
    vdevs: [
      ...vdevsOf(Object.values(pool.vdevs ?? {})[0]?.vdevs, 'data'),
      ...vdevsOf(pool.special, 'special'),
      ...vdevsOf(pool.dedup, 'dedup'),
      ...vdevsOf(pool.logs, 'log'),
      ...vdevsOf(pool.l2cache, 'cache'),
      ...vdevsOf(pool.spares, 'spare'),
    ],
    work: [
      ...scanProgress(pool.scan_stats ?? {}, now),
      ...copyProgress('removal', pool.removal_stats ?? {}, now),
      ...copyProgress('expansion', pool.raidz_expand_stats ?? {}, now),
      ...trimProgress(
        [pool.vdevs, pool.special, pool.dedup, pool.logs].flatMap((vdevs) => flatten(vdevs)),
        now,
      ),
    ],
    dataErrors: pool.error_count ?? 0,
    checkpointedAt: pool.checkpoint_stats?.state === 'EXISTS' ? (pool.checkpoint_stats.start_time ?? 0) * 1000 : null,
  }));
}
