import { inGuest } from './commands';
import { growthRow, row, time } from './measure';
import { TAKE_SNAPSHOTS } from './snapshots';

/** Before each snapshot, one file comes and another goes. */
const WITH_CHANGES = TAKE_SNAPSHOTS.replace(
  '    names =',
  `    open('%d/new-%d' % (n % 100 + 1, n), 'w').close()
    os.remove('%d/%d' % (n * 7 % 100 + 1, n // 100 + 1))
    names =`,
);

export async function* moments(install) {
  const fill =
    'cd $0; for folder in $(seq 100); do mkdir $folder; (cd $folder; touch $(seq 100)); done; touch 50/needle';
  await install.sh('truncate -s 8G a; zpool create tank a; poolbar exec -- sh -ec "$1" $MNT/tank', fill);
  let taken = 0;
  const searchOf = async (total) => {
    const take = 'poolbar exec -- sh -ec \'cd $0; exec python3 -c "$@"\' $MNT/tank "$@"';
    await install.sh(take, WITH_CHANGES, `${taken}`, `${total}`, 'tank');
    taken = total;
    return time(3, () => install.sh('poolbar find needle $MNT/tank | grep -q needle'));
  };
  const one = await searchOf(1);
  const hundred = await searchOf(100);
  const walk = await inGuest(install, 3, `find ${install.mnt}/tank -printf %T@`);
  const size = (atMost) => ({ of: '`find` in the guest', seconds: walk, atMost });
  yield growthRow('A search of 10,000 files: 100 moments against one', hundred, one, 5, size(10));
  yield growthRow('The same: 1,000 moments against 100', await searchOf(1000), hundred, 12, size(100));

  const openTimeline = async () => {
    const {
      moments: [newest],
    } = await install.request('moments.list', { pool: 'tank', newestOnly: true });
    await install.request('moment.list', { pool: 'tank', moment: newest.id, folder: '' });
  };
  // A new service remembers no date.
  const forget = () => install.endService().then(() => install.sh('zpool list'));
  const full = await time(3, () => install.request('snapshots.list', { dataset: 'tank' }));
  yield row(
    'A timeline of 1,000 with its first folder, against the full listing',
    's',
    await time(3, openTimeline, forget),
    full,
    { atMost: 0.5 },
  );
}
