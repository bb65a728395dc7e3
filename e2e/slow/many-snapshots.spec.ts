import { TAKE_SNAPSHOTS } from '../bench/snapshots';
import { expect, test } from '../support/fixtures';

test('a remembered list of snapshots never hides a change on either side', async ({ box }) => {
  const guids = (dataset) => box.sh(`zfs list -Hpt snapshot -s createtxg -o guid ${dataset}`);
  const backUp = 'poolbar backup -r --skip-unchanged tank/child vault/child';
  await box.sh('truncate -s 1G a; zpool create tank a; zfs create -p tank/child/y');
  await box.sh('poolbar exec -- python3 -c "$@"', TAKE_SNAPSHOTS, '0', '60', 'tank/child', 'tank/child/y');
  // A copy of the pool's file has all the snapshots, far sooner than a first backup would.
  await box.sh(`zpool export tank; cp --sparse=always a b
    zpool import -N -d $PWD/b tank vault; zpool reguid vault; zpool import -d $PWD/a tank`);
  // A listing is only kept once it is two seconds younger than the last change.
  await box.sh(`${backUp}; sleep 2; ${backUp}`);

  await test.step('an unchanged dataset is not listed again', async () => {
    await box.shadowInGuest('zfs', 'echo "$*" >> /tmp/commands; exec /usr/sbin/zfs "$@"');
    const commands = await box.sh(`${backUp} >&2; poolbar exec -- sh -c "cat /tmp/commands; rm /tmp/commands"`);
    expect(commands).toMatch(/-t snapshot /);
    expect(commands).not.toMatch(/-t snapshot\S* (-r|.*child\/y)/);
  });

  await test.step('a snapshot that the target lost is sent again', async () => {
    await box.sh(
      `zfs snapshot tank/child/y@mine; ${backUp}; sleep 2; ${backUp}; zfs destroy vault/child/y@mine; ${backUp}`,
    );
    expect((await guids('vault/child/y')).split('\n').at(-1)).toBe((await guids('tank/child/y')).split('\n').at(-1));
    await box.sh('poolbar recover vault/child vault/back');
  });
});
