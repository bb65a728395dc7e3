import { join } from 'node:path';
import { connectTo, ServiceConnection } from '../../electron/platform/client';
import { row, time } from './measure';
import { TAKE_SNAPSHOTS } from './snapshots';

/** Before each snapshot, one file comes and another goes. */
const WITH_CHANGES = TAKE_SNAPSHOTS.replace(
  '    names =',
  `    open('%d/new-%d' % (n % 100 + 1, n), 'w').close()
    os.remove('%d/%d' % (n * 7 % 100 + 1, n // 100 + 1))
    names =`,
);

async function request(install, method, params) {
  const socket = await connectTo(join(install.state, 'run/service.sock'));
  await new Promise((greeted) => socket.once('data', greeted));
  return new ServiceConnection(socket).request(method, params);
}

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
  yield row('A search of 10,000 files: 100 moments against one', 's', hundred, one, { atMost: 5 });
  yield row('The same: 1,000 moments against 100', 's', await searchOf(1000), hundred, { atMost: 12 });

  const openTimeline = async () => {
    const {
      moments: [newest],
    } = await request(install, 'moments.list', { pool: 'tank', newestOnly: true });
    await request(install, 'moment.list', { pool: 'tank', moment: newest.id, folder: '' });
  };
  // A new service remembers no date.
  const forget = () => install.endService().then(() => install.sh('zpool list'));
  const full = await time(3, () => request(install, 'snapshots.list', { dataset: 'tank' }));
  yield row(
    'A timeline of 1,000 with its first folder, against the full listing',
    's',
    await time(3, openTimeline, forget),
    full,
    { atMost: 0.5 },
  );
}
