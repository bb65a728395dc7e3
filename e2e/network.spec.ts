import { expect, test } from './support/fixtures';
import { startWebServer } from './support/listeners';
import { startSharing } from './support/shares';

// The main path of each. slow/shares.spec.ts and slow/alerts.spec.ts have the rest.

test('a dataset is shared once that is asked for, and nothing beside it is', async ({ box }) => {
  const said = await box.sh(
    `zpool create tank "$1"; zfs create tank/private; zfs create -o sharesmb=on -o sharenfs=ro,insecure tank/media 2>&1
     echo hello | tee $MNT/tank/{media,private}/f > note`,
    box.file('a'),
  );
  expect(said).toContain('poolbar share on');
  const { client, turnedAway } = await startSharing(box);
  expect(await client('smb tank_media -c "put note" >&2; cat $MNT/tank/media/note; nfs cat tank/media/f')).toBe(
    'hello\nhello',
  );
  expect(await turnedAway('WITH=wrong smb tank_media -c ls')).toContain('LOGON_FAILURE');
  expect(await turnedAway('smb tank_private -c ls')).toContain('BAD_NETWORK_NAME');
  expect(await turnedAway('nfs cat tank/private/f')).toContain('NOENT');
});

test('a failed job is told once when it begins and once when it ends, and a monitor sees it', async ({ box }) => {
  const web = await startWebServer(box);
  const told = () => web.at('/hook').map(({ body }) => JSON.parse(body).event);
  await box.sh(
    `zpool create tank "$1"; zpool create usb "$3"; poolbar notify add http://$2/hook
     poolbar backup add tank usb/copy --name job --when manual --before 'exit 3' --ping http://$2/ping`,
    ...[box.file('a'), web.host, box.file('b')],
  );
  for (let run = 0; run < 2; run++) await box.refusal('poolbar backup run job');
  expect(await box.attempt('poolbar status --check')).toMatchObject({
    status: 1,
    stdout: expect.stringContaining('status 3'),
  });
  await expect.poll(told).toEqual(['began']);
  await box.sh('poolbar backup add job --update --before ""; poolbar backup run job; poolbar status --check');
  await expect.poll(told).toEqual(['began', 'ended']);
  await expect.poll(() => web.at('/ping').map(({ path }) => path)).toEqual(['/ping/fail', '/ping/fail', '/ping']);
});
