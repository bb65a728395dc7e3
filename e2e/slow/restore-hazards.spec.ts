import { once } from 'node:events';
import { expect, test } from '../support/fixtures';
import { project } from '../support/install';
import { inGuest } from '../support/trees';

const json = async (box, command) => JSON.parse(await box.sh(`${command} --json`));

test('a restore spares a database that is open, whoever has it, unless it is forced', async ({ box }) => {
  await box.sh(
    `zpool create tank "$1"; mkdir $MNT/tank/app; cd $MNT/tank/app; echo old > note
     python3 -c 'import sqlite3; db = sqlite3.connect("db"); db.execute("create table t(n)"); db.commit()'; zfs snapshot tank@s`,
    box.file('a'),
  );
  /** Runs Python that opens something, and keeps it open. Each line of input is run in turn. */
  const hold = async (code) => {
    const child = box.spawn(
      'python3',
      ['-uc', `import sys\n${code}\nprint()\nfor line in sys.stdin: exec(line); print()`],
      {
        cwd: `${box.mnt}/tank/app`,
      },
    );
    await once(child.stdout, 'data');
    return {
      pid: child.pid,
      async run(line) {
        child.stdin.write(`${line}\n`);
        await once(child.stdout, 'data');
      },
      async end() {
        child.stdin.end();
        await once(child, 'close');
      },
    };
  };
  const rows = () =>
    box.sh(
      `python3 -c 'import sqlite3, sys; print(*sqlite3.connect(sys.argv[1]).execute("select count(*) from t").fetchone())' $MNT/tank/app/db`,
    );
  const insert = 'db.execute("insert into t values (1)"); db.commit()';

  await test.step('SQLite', async () => {
    const sqlite = await hold(`import sqlite3; db = sqlite3.connect("db"); ${insert}; reading = open("note")`);
    for (const what of ['/app/db', '/app', '']) {
      const said = await box.refusal(`poolbar restore $MNT/tank${what} --from s`);
      expect(said).toContain(`python3 (${sqlite.pid}) has ${box.mnt}/tank/app/db open for writing`);
      expect(said).toContain('--force');
    }
    await sqlite.run(insert);
    expect(await rows()).toBe('2');
    expect(await box.sh('zfs list -Ht snapshot -o name; ls -A $MNT/tank')).toBe('tank@s\napp');
    expect(await box.sh('cd $MNT/tank/app; poolbar restore note --from s >&2; cat note')).toBe('old');
    await box.sh('poolbar restore $MNT/tank/app/db --from s --force');
    expect(await rows()).toBe('0');
    await sqlite.end();
  });

  await test.step('a writer that only the guest sees', async () => {
    const script = 'exec 7>> $0; echo open; read line';
    const writer = box.spawn('poolbar', ['exec', '--', 'sh', '-c', script, `${box.mnt}/tank/app/note`]);
    await once(writer.stdout, 'data');
    expect(await box.refusal('poolbar restore $MNT/tank/app --from s')).toMatch(/can’t name.*app\/note open/);
    writer.stdin.end('\n');
    await once(writer, 'close');
    await box.sh('poolbar restore $MNT/tank/app --from s');
  });

  await test.step('a check that fails', async () => {
    await box.sh(
      'echo new > $MNT/tank/app/note; poolbar exec -- mount --bind /usr/bin/false /.poolbar/bin/list-writers',
    );
    const said = await box
      .refusal('poolbar restore $MNT/tank/app --from s')
      .finally(() => box.sh('poolbar exec -- umount /.poolbar/bin/list-writers'));
    expect(said).toContain('could not check');
    expect(await box.sh('cat $MNT/tank/app/note')).toBe('new');
  });

  await test.step('restores at the same time', async () => {
    const said = await box.sh(
      `cd $MNT/tank; for path in app app/note app/db app; do poolbar restore $path --from s & pids="$pids $!"; done
       for pid in $pids; do wait $pid; done`,
    );
    expect(new Set(said.match(/before-restore-\S+/g)).size).toBe(4);
    expect(await box.sh('cd $MNT/tank; cat app/note; find . -name ".poolbar-*"')).toBe('old');
  });
});

test('a file that an NFS client writes is spared too', async ({ newInstall }) => {
  const own = newInstall({ POOLBAR_MOUNTS: 'none', POOLBAR_MOUNT_ROOT: '/mnt' });
  await own.sh(
    'zpool create tank "$1"; poolbar exec -- sh -c "cat > /tmp/helper" < "$2"',
    own.file('a'),
    `${project}/dist/poolbar-helper`,
  );
  // The guest's own kernel is the client.
  const script = `mkdir /client; SUDO_UID=0 sh /tmp/helper mount 2049 /tank /client; echo old > /client/f; zfs snapshot tank@s
    exec 7>> /client/f; echo open; read line; exec 7>&-; SUDO_UID=0 sh /tmp/helper unmount /client force`;
  const client = own.spawn('poolbar', ['exec', '--', 'sh', '-ec', script]);
  await once(client.stdout, 'data');
  expect(await own.refusal('poolbar restore /mnt/tank/f --from s')).toContain('/mnt/tank/f open for writing');
  client.stdin.end('\n');
  await once(client, 'close');
  await own.sh('poolbar restore /mnt/tank/f --from s');
});

test('a path of over 4,096 bytes is found, followed, measured and restored', async ({ box }) => {
  const DOWN = 'name=$(printf d%.0s $(seq 200)); down() { for n in $(seq 24); do mkdir -p $name; cd -P $name; done; }';
  const deep = Array(24).fill('d'.repeat(200)).join('/');
  const path = `${box.mnt}/tank/top/${deep}/plan`;
  const short = (text) => text.replaceAll(deep, 'DEEP');
  const sh = async (script) => short(await box.sh(`${DOWN}; ${script}`, path));
  const describe = (folder) =>
    sh(`cd ${folder}; find . -printf '%P %y %m %T@\\n' -type f -execdir cat {} \\; | sort | cksum`);
  await box.sh('zpool create tank "$1"', box.file('a'));
  await sh(`mkdir $MNT/tank/top; cd $MNT/tank/top; down; echo one > draft; head -c 3M /dev/urandom > film; zfs snapshot tank@1
    mv draft plan; echo second > plan; rm film; zfs snapshot tank@2`);
  const original = await describe('$MNT/tank/top');
  const change = (script) => sh(`cd $MNT/tank/top; down; ${script}`);

  await test.step('find, history and space', async () => {
    expect(await sh('poolbar find plan; poolbar find film "${1%/*}"')).toBe(
      `${box.mnt}/tank/top/DEEP/plan\ttank@2\n${box.mnt}/tank/top/DEEP/film\ttank@1\tdeleted`,
    );
    expect(JSON.parse(await change('poolbar history plan --follow --json')).map(({ size }) => size)).toEqual([7, 4]);
    expect(await sh('poolbar space tank')).toContain('top/DEEP/film');
  });

  await test.step('the file alone, and merged from above', async () => {
    expect(await change('echo third > plan; poolbar restore "$1" --from 2 >&2; cat plan')).toBe('second');
    expect(await change('poolbar restore draft --from 1 --to . >&2; cat draft')).toBe('one');
    expect(await change('echo third > plan; poolbar restore $MNT/tank/top --from 2 --merge >&2; cat plan draft')).toBe(
      'second\none',
    );
    expect(await sh('poolbar restore "$1" --from 2 --to single >&2; cat single')).toBe('second');
  });

  await test.step('the whole tree, in place and outside', async () => {
    await sh('poolbar restore $MNT/tank/top --from 2; poolbar restore $MNT/tank/top --from 2 --to outside');
    expect([await describe('$MNT/tank/top'), await describe('outside')]).toEqual([original, original]);
    expect(
      await sh('rm -r $MNT/tank/top outside; poolbar restore "$1" --from 2 >&2; cd $MNT/tank/top; down; cat plan'),
    ).toBe('second');
    expect(await sh('find . $MNT/tank -name ".poolbar-*"; rm -r $MNT/tank/top')).toBe('');
  });
});

test('odd names and links work as arguments and in the output', async ({ box }) => {
  const NAMES = `latin=$'caf\\xe9'; long=$(printf n%.0s $(seq 255)); broken=$'two\\nlines'`;
  const sh = (script) => box.sh(`${NAMES}; ${script}`);
  await box.sh('zpool create tank "$1"', box.file('a'));
  await sh(`cd $MNT/tank; mkdir $latin "$broken" docs; echo text | tee $latin/$latin $long "$broken/f" docs/f
    mkdir docs/.poolbar-restoring-0123abcd; zfs snapshot tank@s; rm -r $latin/* $long "$broken" docs`);

  await test.step('not UTF-8', async () => {
    await sh(`[ "$(poolbar find $latin --deleted | cut -f1)" = $MNT/tank/$latin/$latin ]`);
    expect(JSON.parse(await sh('cd $MNT/tank/$latin; poolbar history $latin --json'))).toMatchObject([
      { path: `${box.mnt}/tank/.zfs/snapshot/s/caf\udce9/caf\udce9` },
    ]);
    await sh('[ "$(poolbar restore $MNT/tank/$latin/$latin --from s)" = "Restored $MNT/tank/$latin/$latin." ]');
    expect(
      await sh(
        'mkdir $latin; poolbar restore $MNT/tank/$latin/$latin --from s --to $latin >&2; cat {.,$MNT/tank}/$latin/$latin',
      ),
    ).toBe('text\ntext');
  });

  await test.step('255 bytes, and a line break', async () => {
    expect(await sh('cd $MNT/tank; poolbar restore $long "$broken/f" --from s >&2; cat $long "$broken/f"')).toBe(
      'text\ntext',
    );
  });

  await test.step('a link to a folder that is gone', async () => {
    await sh('ln -s $MNT/tank/docs docs; ln -s docs/f shortcut');
    expect(await json(box, 'poolbar history shortcut')).toMatchObject([{ snapshot: 'tank@s' }]);
    expect(await json(box, 'poolbar find f docs')).toMatchObject([{ path: `${box.mnt}/tank/docs/f` }]);
    await sh('poolbar restore docs --from s; poolbar restore docs --from s --to copy');
    expect(await sh('test -L docs; cat shortcut; ls -A docs/; ls -A copy')).toBe('text\nf\nf');
  });

  await test.step('a merge names what it passes over, and restores the rest', async () => {
    const said = await box.refusal(
      `${NAMES}; rm docs/f $MNT/tank/$long; mkdir docs/f; poolbar restore $MNT/tank --from s --merge`,
    );
    expect(said).toContain(`${box.mnt}/tank/docs/f was not restored: it was a file, and is a folder now`);
    expect(await sh('cat $MNT/tank/$long')).toBe('text');
  });
});

test('a busy snapshot stops no pruning, and a file that grew is found', async ({ box }) => {
  await box.sh('zpool create tank "$1"', box.file('a'));
  await inGuest(
    box,
    `cd $MNT/tank; snap() { zfs snapshot -o poolbar:periods=daily tank@auto-2020-01-0$1-000000Z; }
     head -c 4M /dev/urandom > mailbox; snap 1; echo more >> mailbox; snap 2; rm mailbox; snap 3`,
  );
  expect((await json(box, 'poolbar space tank')).ranges).toMatchObject([
    { snapshots: 2, files: [{ path: `${box.mnt}/tank/mailbox`, deleted: true }] },
  ]);

  const old = () => box.sh('zfs list -Ht snapshot -o name | grep -o "2020-01-0.\\|poolbar-" | xargs || :');
  const said = await box.refusal(
    `zfs create -u tank/.poolbar-abc123; exec 9< $MNT/tank/.zfs/snapshot/auto-2020-01-02-000000Z/mailbox
     poolbar schedule set tank --daily 1 --recursive 9<&-; poolbar schedule run 9<&-`,
  );
  expect(said).toContain('tank@auto-2020-01-02-000000Z was not removed');
  expect(await old()).toBe('2020-01-02 2020-01-03');
  await box.sh('poolbar schedule run');
  expect(await old()).toBe('2020-01-03');
});
