import { writeFileSync } from 'node:fs';
import { giveFailingSmart } from '../support/drive';
import { expect, test } from '../support/fixtures';
import { startMailServer, startWebServer } from '../support/listeners';

test.setTimeout(360_000);

const POOLS = 'truncate -s 256M a b c; zpool create tank mirror a b; zpool create vault c';
const eventsAt = (web, path) => () =>
  web
    .at(path)
    .map(({ body }) => JSON.parse(body))
    .map(({ event, title }) => `${event}: ${title}`);

test('ntfy, a webhook and a mailbox hear of a pool’s trouble, and their secrets stay secret', async ({ box }) => {
  const [web, { mails, host }] = [await startWebServer(box), await startMailServer(box, 'SECRET-password')];
  await box.sh(
    `${POOLS}; echo SECRET-token > token; echo wrong > password
     poolbar notify add ntfy://$1/SECRET-topic --password-file token; echo http://$1/hook/SECRET-path | poolbar notify add -
     poolbar notify add "smtp://me@$2?to=me@example.org" --password-file password`,
    ...[web.host, host],
  );
  expect(await box.refusal('poolbar notify test')).toContain('refused the user or the password');
  await box.sh('echo SECRET-password > password; poolbar notify test 3; zpool offline -f tank a');
  await expect.poll(eventsAt(web, '/hook')).toEqual(['test: A test from Poolbar', 'began: tank is degraded']);

  await test.step('neither a restart nor an eject tells it again, or ends it', async () => {
    await box.endService();
    await box.sh('zpool export tank; poolbar status; zpool import -d a -d b tank; poolbar status; zpool clear tank');
    await expect.poll(() => mails.length).toBe(3);
    await expect.poll(eventsAt(web, '/hook')).toHaveLength(3);
    expect(eventsAt(web, '/hook')().at(-1)).toBe('ended: Resolved: tank is degraded');
  });

  expect(web.at('/SECRET-topic')[1].headers).toMatchObject({
    ...{ title: 'tank is degraded', priority: 'high', authorization: 'Bearer SECRET-token' },
  });
  expect(mails[1]).toMatchObject({
    to: ['me@example.org'],
    body: expect.stringContaining('Subject: tank is degraded'),
  });
  expect(await box.sh('poolbar notify list; poolbar notify list --json; cat $POOLBAR_STATE_DIR/logs/*')).not.toContain(
    'SECRET',
  );
  await box.refusal('grep -rq -e SECRET-token -e SECRET-password $POOLBAR_STATE_DIR');
  expect(await box.sh('stat -c %a $POOLBAR_STATE_DIR/alerts.json')).toBe('600');
});

test('alerts wait out a dead network and a restart, and hold up no job', async ({ box }) => {
  const web = await startWebServer(box);
  web.isDown = true;
  await box.sh(
    `${POOLS}; poolbar notify add http://$1/hook; poolbar backup add tank vault --name job --when manual --ping http://$1/ping --before 'echo "no; \\$(way)" >&2; exit 1'`,
    web.host,
  );
  writeFileSync(
    `${box.state}/on-failure`,
    '#!/bin/sh\necho "$POOLBAR_KIND $POOLBAR_JOB $POOLBAR_ERROR" >> ~/failures\n',
    { mode: 0o700 },
  );
  await box.refusal('poolbar backup run job');
  await expect.poll(() => box.sh('cat ~/failures || :')).toMatch(/^backup job .*no; .*\(way\)$/);
  await expect
    .poll(() => box.request('notify.list', {}))
    .toMatchObject([{ waiting: 1, lastError: expect.any(String) }]);
  await box.endService();
  await box.sh('poolbar backup add job --update --before ""; poolbar backup run job');
  web.isDown = false;
  await expect
    .poll(eventsAt(web, '/hook'))
    .toEqual([expect.stringMatching(/^began: .*job failed/), expect.stringMatching(/^ended/)]);
  await expect.poll(() => web.at('/ping').map(({ path }) => path)).toEqual(['/ping']);
});

test('a nearly full pool, a failed schedule and a failed check are told', async ({ box }) => {
  const web = await startWebServer(box);
  await box.sh(
    `${POOLS}; poolbar notify add http://$1/hook; head -c 1M /dev/urandom > $MNT/tank/f
     poolbar backup add tank vault/copy --name job --when manual; poolbar backup run job; zfs destroy -r vault/copy
     poolbar schedule set vault --hourly 1 --before 'exit 1'; poolbar schedule run || :; poolbar verify job || :
     head -c $(($(zfs get -Hpo value available tank) * 92 / 100)) /dev/urandom > $MNT/tank/big; zpool sync; poolbar status`,
    web.host,
  );
  await expect
    .poll(eventsAt(web, '/hook'))
    .toEqual(
      expect.arrayContaining(
        [/tank is .*full/, /schedule.*vault/i, /did not pass its check/].map((each) => expect.stringMatching(each)),
      ),
    );
});

test('a failing disk is an alert, and its SMART data is in the status', async ({ box, loop }) => {
  const web = await startWebServer(box);
  giveFailingSmart(box);
  await box.sh('poolbar notify add http://$2/hook; zpool create tank "$1"', await loop.attach(box.file('a')), web.host);
  await expect
    .poll(async () => [await box.sh('date > $MNT/tank/f; zpool sync'), eventsAt(web, '/hook')()][1])
    .toEqual([expect.stringMatching(/^began: loop\w+ in tank is failing/)]);
  expect((await box.status()).pools[0].disks).toMatchObject([{ celsius: 50, failure: 'reports that it is failing' }]);
});
