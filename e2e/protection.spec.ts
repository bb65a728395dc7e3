import { expect, test } from './support/fixtures';
import { avoidQuarterHour } from './support/quarter-hour';
import { jobsOf } from './support/trees';

const POOLS = 'truncate -s 256M a; truncate -s 128M b; zpool create tank a; zpool create vault b';

test('a target is thinned by its rules, and earlier when it is full', async ({ box }) => {
  const kept = () => box.sh('zfs list -Ht snapshot -o name vault/copy | sed "s/.*@//; s/-.*//" | xargs');
  await box.sh(`${POOLS}; zfs snapshot tank@mine; poolbar backup add tank vault/copy --name job --when manual --keep-last 2
    for run in 1 2 3; do echo $run > $MNT/tank/f; poolbar backup run job; done`);
  expect(await kept()).toBe('mine backup backup');

  await box.sh('poolbar backup add tank vault/copy --name job --update --keep-last 9; zfs set quota=14M vault');
  const last = await box.sh(
    'for run in 1 2 3 4; do head -c 4M /dev/urandom > $MNT/tank/f; poolbar backup run job; done',
  );
  expect(last).toContain('The target was full');
  await box.sh('poolbar recover job tank/back; cmp $MNT/tank/f $MNT/tank/back/f');
  expect(await kept()).toMatch(/^mine backup backup/);
});

test('a schedule has exclusions and commands, skips what is unchanged, and says when it stops', async ({ box }) => {
  await avoidQuarterHour(60);
  const snapshotted = () => box.sh('zfs list -Hrt snapshot -o name tank | sed "s/@.*//" | xargs');
  await box.sh(
    `${POOLS}; zfs create tank/in; zfs create tank/out; zfs create -o com.sun:auto-snapshot=false tank/opted`,
  );
  const set =
    'poolbar schedule set tank --recursive --yearly 3 --exclude tank/out --after "echo \\$POOLBAR_RESULT >> $PWD/after"';

  await test.step('a failed --before skips the run', async () => {
    expect(await box.refusal(`${set} --before "echo no dump >&2; false"; poolbar schedule run`)).toContain('no dump');
    expect([await snapshotted(), await box.sh('sort -u after')]).toEqual(['', 'failure']);
    expect(await box.sh('poolbar status')).toContain('no dump');
  });

  await test.step('it follows a new GUID, and waits for the run that began under the old one', async () => {
    await box.sh(`${set} --before "touch $PWD/began; sleep 3"; poolbar schedule run & first=$!
      until [ -e began ]; do sleep 0.1; done
      zpool reguid tank; ${set} --before true; poolbar schedule run; wait $first`);
    expect([await snapshotted(), await box.sh('tail -n 1 after')]).toEqual(['tank tank/in', 'success']);
    expect((await box.status()).attention ?? []).toEqual([]);
  });

  await test.step('it skips what is unchanged', async () => {
    // A snapshot's name has the second in which it was taken.
    await box.sh(`echo new > $MNT/tank/in/f; sleep 1
      poolbar schedule set tank --monthly 1 --skip-unchanged; poolbar schedule run`);
    expect(await snapshotted()).toBe('tank tank/in tank/in');
  });

  await test.step('it leaves a copy alone', async () => {
    await box.sh(
      'poolbar backup tank/in vault/copy; poolbar schedule set vault --recursive --hourly 3; poolbar schedule run',
    );
    expect(await box.refusal('poolbar schedule set vault/copy --hourly 1')).toContain('backup');
    expect(
      await box.refusal(
        'zfs mount vault/copy; poolbar restore $MNT/tank/in/f --from "$1" --to $MNT/vault/copy/g',
        await box.sh('ls $MNT/tank/in/.zfs/snapshot | grep backup-'),
      ),
    ).toContain('nothing is restored into it');
    expect(await box.refusal('poolbar backup tank/in in.zfs')).toContain('./in.zfs');
    await box.sh('poolbar backup vault/copy tank/second; poolbar backup tank/in vault/copy');
  });

  await test.step('its pool is gone', async () => {
    expect(await box.refusal('zpool export tank; poolbar schedule run')).toContain('pool is not open');
  });
});

test('a schedule leaves a running backup its snapshots, and removes them afterwards', async ({ box }) => {
  await avoidQuarterHour(60);
  const automatic = (dataset) => box.sh(`zfs list -Ht snapshot -o name ${dataset} | grep -c auto-2026-01 || :`);
  await box.sh(
    `${POOLS}; for day in 1 2 3; do zfs snapshot -o poolbar:periods=yearly tank@auto-2026-01-0$day-000000Z; done`,
  );
  const waitAtGate = 'touch /tmp/gate; while [ -e /tmp/gate ]; do sleep 0.2; done';
  await box.shadowInGuest(
    'zfs',
    `case "$*" in send*-Lc\\ tank@*01-01*) ${waitAtGate} ;; esac; exec /usr/sbin/zfs "$@"`,
  );
  const backup = box.sh('poolbar backup tank vault/copy');
  await expect.poll(() => box.sh('poolbar exec -- ls /tmp')).toContain('gate');
  await box.sh('poolbar schedule set tank --yearly 1; poolbar schedule run; poolbar exec -- rm /tmp/gate');
  await backup;
  await box.sh('poolbar schedule run');
  expect([await automatic('tank'), await automatic('vault/copy')]).toEqual(['1', '3']);
});

test('a target that stalls is noticed, and holds up no other job', async ({ newInstall }) => {
  const own = newInstall({ POOLBAR_STALL_SECONDS: '10' });
  await own.sh(`${POOLS}; zfs create tank/a; zfs create tank/b; echo b > $MNT/tank/b/f
    for job in a b; do poolbar backup add tank/$job vault/$job --name $job --when manual; done`);
  await own.shadowInGuest(
    'zfs',
    'case "$*" in receive*vault/a) touch /tmp/stalled; exec sleep 600 ;; esac; exec /usr/sbin/zfs "$@"',
  );
  const stalled = own.refusal('poolbar backup run a');
  await expect.poll(() => own.sh('poolbar exec -- ls /tmp')).toContain('stalled');
  await own.sh('poolbar backup run b');
  expect(await stalled).toMatch(/stalled/);
  expect(await jobsOf(own)).toMatchObject([{ lastError: expect.any(String), lastSuccess: null }, { lastError: null }]);
});
