import { GRAMMAR } from '../../electron/zfs/commands/grammar';
import { expect, test } from '../support/fixtures';

// Each story starts in an empty folder with the files a to h. A step is a script and what it must print.
const STORIES = {
  'datasets and properties': [
    ['zpool create tank a; zfs create -p "tank/home/bob smith"; ls $MNT/tank/home', 'bob smith'],
    ['zfs set quota=50M compression=zstd tank/home; zfs get -Ho value quota,compression tank/home', '50M\nzstd'],
    ['zfs inherit compression tank/home; zfs get -Ho source compression tank/home', 'default'],
    ['zfs set com.example:dept=12345 tank; zfs get -Ho value com.example:dept tank/home', '12345'],
    ['cd $MNT/tank/home; zfs list -Ho name .', 'tank/home'],
    ['zfs rename tank/home tank/users; ls $MNT/tank', 'users'],
    ['echo x > $MNT/tank/users/f; zfs set mountpoint=/export/users tank/users; cat $MNT/export/users/f', 'x'],
    ['zfs inherit mountpoint tank/users; test ! -e $MNT/export; cat $MNT/tank/users/f', 'x'],
    ['zfs unmount tank/users; ls $MNT/tank/users | wc -l; zfs mount -a; cat $MNT/tank/users/f', '0\nx'],
    [
      'zfs set canmount=off tank/users; test ! -e $MNT/tank/users/f; zfs unmount tank; zfs set canmount=on tank/users; zfs mount -a; cat $MNT/tank/users/f',
      'x',
    ],
    ['zfs unmount $MNT/tank; test ! -e $MNT/tank; zfs mount -a; ls $MNT/tank', 'users'],
    [
      'zfs allow -u root snapshot tank; zfs allow tank | grep -c "root snapshot"; zfs unallow -u root tank; zfs allow tank',
      '1',
    ],
    [
      'zpool sync; cd $MNT/tank/users; zfs userspace -Hno name .; zfs groupspace -Hno name tank/users',
      `${process.getuid()}\n${process.getgid()}`,
    ],
    [
      'cd $MNT/tank/users; zfs project -p 7 f; zfs project f; zpool sync; zfs projectspace -Ho name tank/users',
      /7 - .*users\/f\n0\n7/,
    ],
    ['cd $MNT/tank/users; zfs rewrite -v f; cat f', /users\/f\nx/],
    ['zfs create -V 8M tank/vol; zfs get -Ho value type tank/vol', 'volume'],
    [
      'zfs set sharenfs=on sharesmb=on tank/users; zfs share tank/users; zfs unshare -a; zfs get -Ho value sharenfs,sharesmb tank/users',
      'on\non',
    ],
    ['zfs wait tank; zfs upgrade; zfs version; zpool version', /current version.*zfs-2\.4/s],
    [
      'zfs zone /proc/self/ns/nothing tank 2>&1 || zfs unzone /proc/self/ns/nothing tank 2>&1 || true',
      /cannot add.*cannot remove/s,
    ],
    ['zfs destroy -r tank/users; ls $MNT/tank; zfs list -Ho name', /tank\ntank\/vol$/],
    ['zfs help 2>&1 | head -n 1 || true; zpool help 2>&1 | head -n 1 || true', /usage|man/],
  ],
  snapshots: [
    [
      'zpool create tank a; zfs create tank/x; echo one > $MNT/tank/x/f; zfs snapshot -r tank@1; zfs list -Ht snap -o name',
      'tank@1\ntank/x@1',
    ],
    [
      'echo two > $MNT/tank/x/f; echo > "$MNT/tank/x/n é"; zfs diff -Hh tank/x@1 | sed "s|$MNT||" | sort',
      /\+\t\/tank\/x\/n.*\nM\t\/tank\/x\/\nM\t\/tank\/x\/f/,
    ],
    ['cat $MNT/tank/x/f; zfs rollback tank/x@1; cat $MNT/tank/x/f; ls $MNT/tank/x', 'two\none\nf'],
    [
      'zfs hold keep tank/x@1; zfs holds -H tank/x@1 | cut -f2; ! zfs destroy tank/x@1; zfs release keep tank/x@1',
      'keep',
    ],
    ['zfs bookmark tank/x@1 tank/x#b; zfs list -Ht bookmark -o name', 'tank/x#b'],
    ['zfs rename -r tank@1 @first; cat $MNT/tank/x/.zfs/snapshot/first/f', 'one'],
    ['zfs clone tank/x@first tank/y; zfs promote tank/y; zfs get -Ho value origin tank/x', 'tank/y@first'],
    ['zfs snap tank/x@2; zfs redact tank/y@first hidden tank/x@2; zfs list -Ht bookmark -o name | grep -c hidden', '1'],
    ['zfs send tank/y@first > s; zfs receive tank/r < s; cat $MNT/tank/r/f', 'one'],
    [
      'echo 3 > $MNT/tank/y/f; zfs snap tank/y@3; cat $MNT/tank/r/f; zfs send -i @first tank/y@3 | zfs recv -F tank/r; cat $MNT/tank/r/f',
      'one\n3',
    ],
    [
      'echo "return (...).argv[1]" > p.lua; zfs program tank p.lua hi | grep -c hi; zfs program tank - yo < p.lua | grep -c yo',
      '1\n1',
    ],
    ['printf "tank/r@3\\ntank/r@first\\n" | while read -r s; do zfs destroy "$s"; done; zfs list -Ht snap tank/r', ''],
    ['cat $MNT/tank/y/.zfs/snapshot/3/f; zpool export tank; test ! -e $MNT/tank', '3'],
  ],
  encryption: [
    [
      'echo password1 | zpool create -O encryption=on -O keyformat=passphrase tank a; echo s > $MNT/tank/f; zfs get -Ho value keystatus tank',
      'available',
    ],
    [
      'zfs unmount tank; zfs unload-key tank; test ! -e $MNT/tank; ! echo wrongwrong | zfs load-key tank 2>&1',
      /Incorrect key/,
    ],
    ['echo password1 | zfs mount -l tank; cat $MNT/tank/f', 's'],
    [
      'echo password2 | zfs change-key tank; zpool export tank; echo password2 | zpool import -l tank >/dev/null; cat $MNT/tank/f',
      's',
    ],
    [
      'head -c 32 /dev/urandom > "my key"; zfs create -o encryption=on -o keyformat=raw -o "keylocation=file://my key" tank/k; zfs get -Ho value keylocation tank/k | sed "s|$PWD||"',
      'file:///my key',
    ],
    [
      'zfs unmount -u tank/k; zfs load-key tank/k; zfs unload-key tank/k; mv "my key" moved; ! zfs load-key tank/k; zfs load-key -L file://$PWD/moved tank/k; zfs get -Ho value keystatus tank/k',
      'available',
    ],
    ['poolbar exec -- ls /.poolbar/files; ! grep -rl password $POOLBAR_STATE_DIR', ''],
  ],
  'mirrors and spares': [
    ['zpool create -n tank mirror a b | grep -c "$PWD/"; zpool list -H', '2'],
    ['zpool create tank mirror a ./b log c cache d spare e; zpool list -vHPo name | grep -c "$PWD/"', '5'],
    [
      'zpool offline tank a; zpool list -Ho health; zpool online tank a; zpool wait tank; zpool list -Ho health',
      'DEGRADED\nONLINE',
    ],
    [
      'zpool attach -w tank a f; zpool detach tank b; zpool replace -w tank f g; zpool status | grep -Eo "/[abfg] " | xargs',
      '/a /g',
    ],
    [
      'zpool remove tank c d e; zpool add -f tank special c dedup d; zpool status | grep -Ec "special|dedup"; zpool remove -w tank c; zpool remove -w tank d',
      '2',
    ],
    [
      'zpool scrub -w tank; zpool clear tank a; zpool reopen tank; zpool resilver tank; zpool wait tank; zpool status -x',
      'all pools are healthy',
    ],
    [
      'zpool initialize tank a; zpool initialize -c tank a || true; zpool status -i tank | grep -c "/a "; zpool iostat -H tank a | wc -l',
      '1\n1',
    ],
    [
      'zpool set comment=hi tank a; zpool get -Ho value comment tank a; zpool set autotrim=on tank; zpool get -Ho value autotrim tank',
      'hi\non',
    ],
    ['rm g; truncate -s 256M g; zpool offline tank g; zpool replace -w tank g; zpool list -Ho health', 'ONLINE'],
    ['echo both > $MNT/tank/f; zpool split tank half g; zpool import -d g half; cat $MNT/half/f', 'both'],
    [
      'old=$(zpool get -Ho value guid half); zpool reguid half; test $old != $(zpool get -Ho value guid half); zpool history half | grep -c reguid',
      '1',
    ],
    [
      'zpool destroy half; zpool labelclear -f g; zpool import -D -d g 2>&1 || true; zpool create again g',
      'no pools available to import',
    ],
    ['zpool events -H | grep -c vdev_attach; zpool upgrade | head -n 1', /^[1-9]\d*\nThis system supports/],
    [
      'zfs set dedup=on tank; zpool prefetch -t ddt tank; zpool ddtprune -p 100 tank; zpool history -i tank | grep -c dedup=',
      /[1-9]/,
    ],
  ],
  'RAID-Z, dRAID, growing and trimming': [
    [
      'zpool create z raidz a b c; zpool attach -w z raidz1-0 d; zpool status z | grep -c "$PWD/"; zpool destroy z',
      '4',
    ],
    ['zpool create dr draid1:2d:4c:1s a b c d; zpool status dr | grep -c draid1-0-0', '1'],
    [
      'zpool create tank e; truncate -s 1G e; zpool online -e tank e; test $(zpool list -Hpo size tank) -gt 900000000',
      '',
    ],
    [
      `head -c 100M /dev/urandom > $MNT/tank/f; zpool sync; full=$(du -m e | cut -f1); rm $MNT/tank/f
       for txg in 1 2 3 4 5; do zpool sync; done; zpool trim -w tank; test $(du -m e | cut -f1) -lt $((full - 70))`,
      '',
    ],
    [
      'echo async_destroy > features; zpool create -o compatibility=features old f; zpool get -Ho value feature@async_destroy,feature@encryption old',
      'enabled\ndisabled',
    ],
    ['zpool create -o compatibility=openzfs-2.1-linux older g; zpool get -Ho value feature@blake3 older', 'disabled'],
  ],
  importing: [
    [
      'zpool create -o cachefile=my.cache tank mirror a b; echo 1 > $MNT/tank/f; cp my.cache kept; zpool export tank; zpool import -d . | grep -c "$PWD/"',
      '2',
    ],
    ['zpool import -c kept tank; cat $MNT/tank/f; zpool get -Ho value guid tank > id; zpool export -a', '1'],
    ['zpool import -d . $(cat id) renamed; cat $MNT/renamed/f; zpool export renamed', '1'],
    [
      'zpool import -N renamed tank; test ! -e $MNT/tank; zpool export tank; zpool import -a -d .; cat $MNT/tank/f',
      '1',
    ],
    [
      'zpool checkpoint tank; echo 2 > $MNT/tank/f; zpool export tank; zpool import --rewind-to-checkpoint tank; cat $MNT/tank/f',
      '1',
    ],
    [
      'zpool destroy tank; ! zpool import -d . tank; zpool import -D -f -d a -d b tank; cat $MNT/tank/f; zpool export tank',
      '1',
    ],
    ['zpool import -F -R alt tank; cat alt/tank/f; zpool export tank; test ! -e alt', '1'],
    [
      'cksum a b > sums; zpool import -o readonly=on tank; cat $MNT/tank/f; ! touch $MNT/tank/g; zpool export tank; cksum a b | diff - sums',
      '1',
    ],
    ['mkdir away; mv b away; zpool import -d . tank; zpool list -Ho health tank; zpool export tank', 'DEGRADED'],
    ['cp a twin; ! zpool import -d . tank 2>&1; rm twin', /are copies of one device/],
    [
      'zpool create logged c log d; zpool export logged; rm d; ! zpool import -d . logged 2>&1; zpool import -m -d . logged',
      /devices below are missing/,
    ],
    [
      'zpool create wide e f; zpool export wide; rm f; zpool import -d e',
      /UNAVAIL +insufficient replicas.*\/f +UNAVAIL/s,
    ],
    ['! zpool import -R / -d . tank 2>&1', /could cover the system/],
  ],
};

for (const [story, steps] of Object.entries(STORIES)) {
  test(story, async ({ box }) => {
    await box.sh('truncate -s 256M a b c d e f g h');
    for (const [script, expected] of steps) {
      await test.step(script.split('\n')[0], async () => {
        // bash does not stop at a failing "! command", so one that succeeds must end the script itself.
        const output = await box.sh(script.replace(/(^|; )! ([^;]+)/g, '$1if $2; then exit 99; fi'));
        if (typeof expected === 'string') expect(output, script).toBe(expected);
        else expect(output, script).toMatch(expected);
      });
    }
  });
}

test('the grammar and the stories cover every subcommand that ZFS has', async ({ box }) => {
  const scripts = Object.values(STORIES).flatMap((steps) => steps.map(([script]) => script));
  for (const tool of ['zfs', 'zpool']) {
    const { stderr } = await box.attempt(tool);
    const listed = new Set([...stderr.matchAll(/^\t([a-z][a-z-]+)\b/gm)].map(([, name]) => name));
    expect(listed.size).toBeGreaterThan(25);
    expect([...listed].filter((name) => !GRAMMAR[tool][name])).toEqual([]);
    expect([...listed].filter((name) => !scripts.some((script) => script.includes(`${tool} ${name}`)))).toEqual([]);
  }
});
