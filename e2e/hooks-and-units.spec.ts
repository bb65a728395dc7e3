import { readdirSync, readFileSync } from 'node:fs';
import { listForUnits } from '../electron/zfs/units';
import { expect, test } from './support/fixtures';

test('hooks run on the host as ZEDLETs do', async ({ newInstall }) => {
  const own = newInstall({ POOLBAR_HOOK_SECONDS: '5' });
  await own.sh(
    `zpool create tank "$1"; mkdir -m 755 $POOLBAR_STATE_DIR/zed.d; cd $POOLBAR_STATE_DIR/zed.d
     hook() { printf '#!/bin/sh\\n%s\\n' "$3" > $1; chmod $2 $1; }
     hook scrub_finish-log.sh 755 'echo $ZEVENT_SUBCLASS $ZEVENT_POOL $($ZPOOL list -Ho health $ZEVENT_POOL) $ZFS_VERSION >> ~/ran'
     hook scrub_start-slow 755 'sleep 600'
     for name in .all-hidden zed.rc scrub_finished; do hook $name 755 'echo wrong >> ~/ran'; done
     hook scrub_finish-loose 777 'echo wrong >> ~/ran'
     zpool scrub -w tank`,
    own.file('a'),
  );
  await expect
    .poll(() => own.sh('cat $POOLBAR_STATE_DIR/logs/service.log'))
    .toMatch(/scrub_finish-loose is not run.*scrub_start-slow ended with SIGKILL/s);
  expect(await own.sh('cat ~/ran')).toMatch(/^scrub_finish tank ONLINE 2\.4\.\d+$/);
  expect(await own.sh('poolbar stop; grep -c "A scrub finished" $POOLBAR_STATE_DIR/events.jsonl')).toBe('1');
});

test.describe('hooks go on', () => {
  const expectHookToRun = async (box, label) => {
    await box.sh(`zfs snapshot tank@${label}`);
    await expect.poll(() => box.sh('cat ~/seen')).toContain(`tank@${label}`);
  };
  const expectLogged = (box, text) =>
    expect.poll(() => readFileSync(`${box.state}/logs/service.log`, 'utf8')).toContain(text);
  const cursor = '$POOLBAR_STATE_DIR/run/events.json';

  test.beforeEach(async ({ box }) => {
    await box.sh(
      `zpool create tank "$1"; touch ~/seen; mkdir -m 700 $POOLBAR_STATE_DIR/zed.d
       echo "$2" | install -m 700 /dev/stdin $POOLBAR_STATE_DIR/zed.d/history_event`,
      box.file('a'),
      '#!/bin/sh\necho "$ZEVENT_HISTORY_DSNAME" >> ~/seen',
    );
    await expectHookToRun(box, 'before');
  });

  test('after an event could not be noted', async ({ box }) => {
    await box.sh(`rm ${cursor}; mkdir ${cursor}; zfs snapshot tank@meanwhile`);
    await expectLogged(box, 'events.json');
    await box.sh(`rm -rf ${cursor}`);
    await expectHookToRun(box, 'after');
  });

  test("after following the events could not begin, whatever the guest's clock says", async ({ box }) => {
    const setClock = (offset) => box.sh(`poolbar exec -- busybox date -s @$(($(date +%s) + ${offset}))`);
    const seenBefore = await box.sh('grep -c before ~/seen');
    await box.endService();
    await box.sh(`rm ${cursor}; mkdir ${cursor}; poolbar start`);
    await expectLogged(box, 'events.json');
    await box.sh(`rm -rf ${cursor}`);
    box.afterTest(() => setClock(0));
    await setClock(-60);
    await expectHookToRun(box, 'after');
    await box.endService();
    await expectHookToRun(box, 'later');
    expect(await box.sh('grep -c before ~/seen; grep -c after ~/seen')).toBe(`${seenBefore}\n${seenBefore}`);
  });

  test('after the follower in the guest was killed', async ({ box }) => {
    const followers = await box.sh(
      `poolbar exec -- busybox ps -o pid,args | awk '$2 $3 == "zpoolevents" { print $1 }'`,
    );
    await box.sh('poolbar exec -- busybox kill -9 $1', followers);
    await expectHookToRun(box, 'after');
  });
});

/** Each unit's dependencies, and the links. What only one side has by its nature is left out. */
function shapeOf(folder) {
  const ownAffair = /^(poolbar|zfs-import|zfs-mount|umount|shutdown|systemd-journald)/;
  const entries = readdirSync(folder, { recursive: true }).filter(
    (name) => /\.(mount|service)$/.test(name) && !ownAffair.test(name),
  );
  return Object.fromEntries(
    entries.map((name) => [
      name,
      [
        ...readFileSync(`${folder}/${name}`, 'utf8').matchAll(
          /^(Before|After|Wants|Requires|BindsTo|RequiresMountsFor|Where)=(.*)$/gm,
        ),
      ]
        .flatMap(([, key, value]) =>
          value
            .replace(/['"]/g, '')
            .split(' ')
            .filter((each) => each && !ownAffair.test(each))
            .map((each) => `${key}=${each}`),
        )
        .sort(),
    ]),
  );
}

test("units match those of OpenZFS's own generator, and systemd accepts them", async ({ newInstall }) => {
  const own = newInstall();
  await own.sh(
    `zpool create tank "$1"; head -c 32 /dev/urandom > key; s=org.openzfs.systemd
     make() { name=$1; shift; poolbar exec -- zfs create -u $(printf -- '-o %s ' "$@") "tank/$name"; }
     make "my docs-1" atime=off; make manual canmount=noauto; make never canmount=off; make old mountpoint=legacy; make ignored $s:ignore=on
     make must $s:nofail=off; make may $s:nofail=on; make wanted $s:wanted-by=multi-user.target $s:required-by=basic.target
     make ordered $s:before=basic.target $s:after=swap.target $s:requires=swap.target $s:requires-mounts-for=/var
     make twin1 mountpoint=/twin canmount=noauto; make twin2 mountpoint=/twin canmount=noauto
     zfs create -o encryption=on -o keyformat=raw -o keylocation=file://$PWD/key tank/filed; make filed/in exec=off
     echo password1 | zfs create -o encryption=on -o keyformat=passphrase -o canmount=off tank/asked`,
    own.file('a'),
  );
  await own.sh(
    `mkdir theirs; poolbar exec -- sh -ec 'mkdir /etc/zfs/zfs-list.cache /tmp/out; "$@" > /etc/zfs/zfs-list.cache/tank
       /usr/lib/systemd/system-generators/zfs-mount-generator /tmp/out; tar -C /tmp/out -c .' sh "$@" | tar -C theirs -x
     poolbar stop; poolbar units ours; poolbar units ours`,
    ...listForUnits('tank'),
  );
  expect((await own.status()).vm.state).toBe('stopped');
  const theirs = shapeOf(`${own.work}/theirs`);
  expect(Object.keys(theirs).length).toBeGreaterThan(15);
  expect(shapeOf(`${own.work}/ours`)).toEqual(theirs);
  expect(
    await own.sh('cd ours; SYSTEMD_UNIT_PATH=$PWD: systemd-analyze verify --man=no -- *.mount *.service 2>&1'),
  ).toBe('');
});
