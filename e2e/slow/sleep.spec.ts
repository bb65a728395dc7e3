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

test('sleep faults nothing and leaves the clock right, a hang is noticed, and resumed guests differ', async ({
  newInstall,
}) => {
  const own = newInstall({ POOLBAR_WATCHDOG_SECONDS: '4' });
  const secrets =
    'poolbar exec -- sh -c "head -c 16 /dev/urandom | od -An -tx1"; truncate -s 64M $1; zpool create $1 $1; zpool get -Ho value guid $1';
  const first = await own.sh(secrets, 'tank');
  const { vm } = await own.status();

  await test.step('sleep', async () => {
    // The sleeps are what is tested: first both stand still, then only QEMU, for longer than the watchdog waits.
    await own.sh(`poolbar exec -- date -s 2020-01-01; service=$(lsof -t $POOLBAR_STATE_DIR/run/owner.lock)
      kill -STOP ${vm.pid} $service; sleep 10; kill -CONT $service; sleep 12; kill -CONT ${vm.pid}; echo awake > $MNT/tank/f; sync $MNT/tank/f`);
    await expect
      .poll(async () => Math.abs(Date.now() / 1000 - Number(await own.sh('poolbar exec -- date +%s'))))
      .toBeLessThan(5);
    expect([(await own.status()).vm.pid, await own.sh('zpool status -x')]).toEqual([vm.pid, 'all pools are healthy']);
  });

  await test.step('a hang', async () => {
    await own.attempt('poolbar exec -- sh -c "kill -STOP \\$PPID"');
    await expect.poll(() => own.sh('cat $MNT/tank/f || :'), { timeout: 90_000 }).toBe('awake');
    expect(await own.sh('cat $POOLBAR_STATE_DIR/logs/service.log')).toContain('Poolbar restarted ZFS');
  });

  await test.step('the restarted guest has other secrets', async () => {
    const second = await own.sh(secrets, 'second');
    expect(new Set(`${first}\n${second}`.split('\n')).size).toBe(4);
  });
});
