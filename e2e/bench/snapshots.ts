import { growthRow, time } from './measure';

/** Takes snapshots as an hourly schedule would. Calling the library saves starting a process for each. */
export const TAKE_SNAPSHOTS = `
import ctypes, os, sys, time
core, lists = ctypes.CDLL('libzfs_core.so.3'), ctypes.CDLL('libnvpair.so.3')
core.libzfs_core_init()
lists.fnvlist_alloc.restype = ctypes.c_void_p
marks = ctypes.c_void_p(lists.fnvlist_alloc())
lists.fnvlist_add_string(marks, b'poolbar:periods', b'hourly')
for n in range(int(sys.argv[1]), int(sys.argv[2])):
    names = ctypes.c_void_p(lists.fnvlist_alloc())
    for dataset in sys.argv[3:]:
        lists.fnvlist_add_boolean(names, (dataset + time.strftime('@auto-%Y-%m-%d-%H%M%SZ', time.gmtime(n * 3600))).encode())
    error = core.lzc_snapshot(names, marks, ctypes.byref(ctypes.c_void_p()))
    assert error == 0, os.strerror(error)`;

const FAST_LISTING = 'zfs list -t snapshot -o name -s name';

/** Each script, with how many fast listings of the same snapshots it may take, and how often it is run. */
const WORK = {
  Listing: ['zfs list -t snapshot', 20, 1],
  "A file's history": ['poolbar history $MNT/tank/f', 8],
  'A retention run with nothing to remove': ['poolbar schedule run', 3],
};

/** Times the work with some snapshots in each dataset, and with ten times as many. */
async function* tenfold(install, datasets, each, label) {
  await install.sh(
    'truncate -s 32G a; zpool create tank a; for child; do zfs create $child; done',
    ...datasets.slice(1),
  );
  let taken = 0;
  const measureAt = async (total) => {
    // The file has ten versions at first, and nineteen in the end.
    for (const step = total / 10; taken < total; taken += step) {
      await install.sh(`echo ${taken} > $MNT/tank/f`);
      await install.sh('poolbar exec -- python3 -c "$@"', TAKE_SNAPSHOTS, `${taken}`, `${taken + step}`, ...datasets);
    }
    await install.sh('poolbar schedule set tank --hourly 9999 --recursive; poolbar schedule run');
    const times = [];
    for (const [script, , runs = 3] of [...Object.values(WORK), [FAST_LISTING]])
      times.push(await time(runs, () => install.sh(script)));
    await install.sh('poolbar schedule remove tank');
    return times;
  };
  const [few, many] = [await measureAt(each), await measureAt(10 * each)];
  for (const [at, [work, [, atMost]]] of Object.entries(WORK).entries())
    yield growthRow(`${work}: ${label}`, many[at], few[at], 12, { of: 'fast listing', seconds: many.at(-1), atMost });
}

export async function* snapshots(install) {
  const children = Array.from({ length: 9 }, (_, n) => `tank/d${n}`);
  yield* tenfold(install, ['tank', ...children], 100, '10,000 snapshots against 1,000, in ten datasets');
}

/** Each snapshot holds an entry for every earlier one of its dataset, so 10,000 in one take over 20 minutes to make. */
export async function* longHistory(install) {
  yield* tenfold(install, ['tank'], 500, '5,000 snapshots against 500, in one dataset');
}
