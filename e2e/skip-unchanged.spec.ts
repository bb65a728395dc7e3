import { lines } from '../electron/common/text';
import { expect, test } from './support/fixtures';
import { inGuest } from './support/trees';

const QUICK_KEY = '-o pbkdf2iters=100000';

test('a job that skips unchanged datasets spends nothing on them, and loses nothing of them', async ({ box }) => {
  await box.sh(`truncate -s 256M a b; zpool create tank a; zpool create vault b
    poolbar backup add -r tank vault/copy --name job --when manual --skip-unchanged --keep-last 1`);
  await inGuest(
    box,
    `echo first-phrase | zfs create -o encryption=on -o keyformat=passphrase ${QUICK_KEY} tank/safe
    zfs create tank/idle; echo idle > $MNT/tank/idle/f; echo secret > $MNT/tank/safe/f`,
  );
  const run = async () => JSON.parse(await box.sh('poolbar backup run job --json'))[0];
  const sentIn = ({ datasets }) => datasets.flatMap(({ name, state }) => (state === 'unchanged' ? [] : name));
  await run();

  await test.step('more unchanged datasets take no more commands', async () => {
    await box.sh('poolbar exec -- sh -c "mv /.poolbar/bin/zfs-* /usr/sbin"');
    box.afterTest(() =>
      box.sh('poolbar exec -- sh -c "mv /usr/sbin/zfs-batch /usr/sbin/zfs-properties /.poolbar/bin"'),
    );
    for (const program of ['zfs', 'zfs-batch', 'zfs-properties'])
      await box.shadowInGuest(program, `echo "${program} $1 $2" >> /tmp/commands; exec /usr/sbin/${program} "$@"`);
    const commandsOfRun = async () => {
      await box.sh('poolbar exec -- rm -f /tmp/commands');
      expect(sentIn(await run())).toEqual(['tank']);
      // The service lists new datasets for their mount units some seconds after they are made, whatever else runs.
      return lines(await box.sh('poolbar exec -- cat /tmp/commands')).filter((line) => line !== 'zfs list -Hr');
    };
    const withTwo = await commandsOfRun();
    await inGuest(box, 'for name in a b c; do zfs create tank/idle/$name; done');
    await run();
    await run();
    const withFive = await commandsOfRun();
    expect(withFive.length, withFive.join('\n')).toBeLessThanOrEqual(withTwo.length);
  });

  await test.step('the timeline has their files at the newest moment', async () => {
    const [{ id: moment }] = (await box.request('moments.list', { pool: 'tank' })).moments;
    expect(await box.request('moment.list', { pool: 'tank', moment, folder: 'safe' })).toMatchObject({
      obstacle: null,
      entries: [{ name: 'f' }],
    });
  });

  await test.step('a new key and a new property come back', async () => {
    await inGuest(box, `echo second-phrase | zfs change-key ${QUICK_KEY} tank/safe; zfs set note:kept=yes tank/idle`);
    expect(sentIn(await run())).toEqual(['tank', 'tank/safe']);
    await box.sh(
      'zpool export tank; poolbar recover job vault/back; echo second-phrase | zfs mount -l vault/back/safe',
    );
    expect(await box.sh('cat $MNT/vault/back/{idle,safe}/f; zfs get -Ho value note:kept vault/back/idle')).toBe(
      'idle\nsecret\nyes',
    );
  });
});
