import { expect, test } from '../support/fixtures';

test('after minutes of sleep amid writes, nothing is faulted or lost and the clock is right', async ({ box }) => {
  await box.sh('zpool create tank mirror "$1" "$2"; head -c 60M /dev/urandom > data', box.file('a'), box.file('b'));
  const { vm } = await box.status();
  await box.sh(`service=$(lsof -t $POOLBAR_STATE_DIR/run/owner.lock)
    dd if=data of=$MNT/tank/data bs=1M conv=fsync & sleep 0.5
    kill -STOP ${vm.pid} $service; sleep 240; kill -CONT ${vm.pid} $service; wait $!; cmp data $MNT/tank/data`);
  await expect
    .poll(async () => Math.abs(Date.now() / 1000 - Number(await box.sh('poolbar exec -- date +%s'))))
    .toBeLessThan(5);
  expect([(await box.status()).vm.pid, await box.sh('zpool scrub -w tank; zpool status -x')]).toEqual([
    vm.pid,
    'all pools are healthy',
  ]);
});
