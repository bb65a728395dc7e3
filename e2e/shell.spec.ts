import { existsSync, readFileSync, statSync } from 'node:fs';
import { DEFAULT_PROCESSORS, expect, test } from './support/fixtures';
import { cli } from './support/install';

test('the main job works from a shell, and the pool is back after a stop', async ({ newInstall }) => {
  const own = newInstall(DEFAULT_PROCESSORS);
  expect(await own.status()).toEqual({ vm: { state: 'stopped', pid: null, accelerator: null }, nfs: null, pools: [] });
  const output = await own.sh(`
    rm "${own.bin}/zfs" "${own.bin}/zpool"
    eval "$(poolbar aliases)"
    mkdir "Mes données" && truncate -s 10G "Mes données/test.zpool"
    zpool create test "$PWD/Mes données/test.zpool"
    echo hello > $MNT/test/test.txt
    zfs set snapdir=visible test && zfs snapshot test@one
    cat $MNT/test/.zfs/snapshot/one/test.txt
    zfs clone test@one test/clone1 && cat $MNT/test/clone1/test.txt
    zpool status test
    poolbar stop
    test ! -e $MNT/test
    zpool list -Ho name,health test
    cat $MNT/test/clone1/test.txt`);
  expect(output).toMatch(/^hello\nhello\n/);
  expect(output).toContain(`${own.work}/Mes données/test.zpool`);
  expect(output).toMatch(/test\tONLINE\nhello$/);
  expect(statSync(`${own.mnt}/test/test.txt`).uid).toBe(process.getuid());
  expect((await own.status()).pools).toEqual([
    {
      name: 'test',
      health: 'ONLINE',
      mount: { path: `${own.mnt}/test`, transport: expect.stringMatching(/fuse|nfs/) },
      capacity: expect.objectContaining({ percent: 0 }),
      lastScrub: null,
      lastBackup: null,
    },
  ]);
});

test('link installs programs that scripts find, and replaces no other', async ({ box }) => {
  expect(await box.sh('poolbar link')).toMatch(/are in .*\/\.local\/bin\.\n.* is not on your PATH/);
  expect(await box.sh('PATH=~/.local/bin:/usr/bin sh -c "zfs version; zpool list"')).toMatch(/^zfs-2\.4[^]*no pools/);
  expect(await box.sh('poolbar link --remove >&2; ls ~/.local/bin')).toBe('');
  // As npm leaves it.
  await box.sh('mkdir "my bin"; ln -s "$1" "my bin/poolbar"; poolbar link "my bin"; test -L "my bin/poolbar"', cli);
  expect(await box.sh('"my bin/zpool" list')).toBe('no pools available');
  expect(await box.refusal('mkdir taken; echo mine > taken/zpool; poolbar link taken')).toContain('another program');
  expect(await box.sh('ls taken; cat taken/zpool')).toBe('zpool\nmine');
});

test('commands started at the same moment share one VM', async ({ newInstall }) => {
  const own = newInstall();
  const bootIds = await Promise.all(
    [1, 2, 3, 4, 5].map(() => own.sh('poolbar exec -- cat /proc/sys/kernel/random/boot_id')),
  );
  expect(new Set(bootIds).size).toBe(1);
  expect(await own.sh('pgrep -fc "qemu.*$POOLBAR_STATE_DIR"')).toBe('1');
  expect(await own.refusal('poolbar serve')).toContain('already running');
});

test('serve runs in the foreground, and SIGTERM exports the pools', async ({ newInstall }) => {
  const own = newInstall();
  const server = own.spawn('poolbar', ['serve']);
  await new Promise((ready) => server.stdout.once('data', ready));
  await own.sh('zpool create served "$1"; echo kept > $MNT/served/file', own.file('a'));
  const { vm } = await own.status();
  server.kill('SIGTERM');
  expect(await new Promise((done) => server.once('exit', done))).toBe(0);
  expect(existsSync(`${own.mnt}/served`)).toBe(false);
  await expect.poll(async () => (await own.attempt(`ps -o stat= -p ${vm.pid} | grep -v Z`)).stdout).toBe('');
  expect(await own.sh('cat $MNT/served/file 2>/dev/null || poolbar status')).toBe('VM: stopped');
});

test('a failed start names the step, the cause and the log', async ({ newInstall }) => {
  const own = newInstall();
  expect(await own.refusal('LINUX_QEMU_QEMU_BIN=/nowhere/qemu poolbar start')).toMatch(/Finding QEMU.*not installed/);
  const broken = await own.refusal(`
    printf '#!/bin/sh\\necho "qemu: no such machine" >&2; exit 1\\n' > qemu; chmod +x qemu
    LINUX_QEMU_QEMU_BIN=$PWD/qemu poolbar start`);
  expect(broken).toMatch(/Step: Starting QEMU. Cause: .*no such machine.* Log: .*vm\.log/);
  expect(await own.refusal('VM_MEMORY_MB=lots poolbar start')).toContain('VM_MEMORY_MB must be a whole number');
  const { status, stdout } = await own.attempt('LINUX_QEMU_QEMU_BIN=/nowhere/qemu poolbar doctor');
  expect([status, stdout]).toEqual([1, expect.stringMatching(/missing +QEMU: .*install/)]);
  expect(await own.sh('poolbar doctor')).toMatch(/ok +Guest image: OpenZFS 2\.4/);
});

const BAD_INPUT = [
  ['a file with other data', 'echo precious > a; truncate -s 1G a', 'zpool create tank a', /holds other data/],
  [
    'data deep in a sparse file',
    'truncate -s 90M a; echo x >> a; truncate -s 200M a',
    'zpool create tank a',
    /holds other data/,
  ],
  ['a file that is too small', 'truncate -s 10M a', 'zpool create tank a', /too small: it has 10 MiB/],
  ['a missing file', 'touch a', 'zpool create tank b', /\/b does not exist/],
  ['a folder', 'touch a; mkdir b', 'zpool create tank b', /is a folder/],
  ['a name that ZFS refuses', 'truncate -s 100M a', 'zpool create mirror1 a', /name is reserved/],
  [
    'a mount folder that is not empty',
    'truncate -s 100M a; mkdir -p $MNT/full; touch $MNT/full/x',
    'zpool create full a',
    /is not empty/,
  ],
  [
    'one bad file among good ones',
    'truncate -s 100M a b; echo x >> b',
    'zpool create tank mirror a b',
    /b holds other data/,
  ],
];

for (const [what, prepare, command, complaint] of BAD_INPUT) {
  test(`zpool create refuses ${what}, and nothing changes`, async ({ box }) => {
    const before = await box.sh(`${prepare}; cksum a`);
    expect(await box.refusal(command)).toMatch(complaint);
    expect(await box.sh('cksum a; zpool list -Ho name')).toBe(before);
    expect(await box.attached()).toEqual([]);
  });
}

test('a file of another pool is refused, and -f overwrites other data', async ({ box }) => {
  await box.sh('echo old > a; truncate -s 100M a; zpool create -f first a; echo mine > $MNT/first/file');
  expect(await box.refusal('zpool create -f second a')).toContain("part of active pool 'first'");
  expect(await box.refusal('truncate -s 100M $MNT/first/inner; zpool create inner $MNT/first/inner')).toContain(
    'inside the pool',
  );
  expect(readFileSync(`${box.mnt}/first/file`, 'utf8')).toBe('mine\n');
  expect(await box.refusal('zpool export first; zpool create second a')).toContain("part of exported pool 'first'");
});

test("POOLBAR_DEBUG adds ZFS's own words to an error", async ({ box }) => {
  const command = 'poolbar schedule set nosuchpool/x --hourly 1';
  const plain = await box.refusal(command);
  expect(plain).not.toBe('');
  expect(plain).not.toContain('cannot open');
  expect(await box.refusal(`POOLBAR_DEBUG=1 ${command}`)).toContain('cannot open');
});
