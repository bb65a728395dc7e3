import { once } from 'node:events';
import fc from 'fast-check';
import pty from 'node-pty';
import { expect, test } from './support/fixtures';
import { MiB } from './support/install';
import './support/seed';

const runningInGuest = (box, pattern) => box.sh('poolbar exec -- busybox ps -o args | grep -c "^$1" || true', pattern);

test('arguments, bytes and the exit status pass unchanged', async ({ box }) => {
  expect(await box.sh(`poolbar exec -- printf '%s|' '' $'\\xff\\n' '$(id)' '*' -- | od -An -tx1 | tr -d ' \\n'`)).toBe(
    Buffer.concat([Buffer.from('|'), Buffer.of(0xff), Buffer.from('\n|$(id)|*|--|')]).toString('hex'),
  );
  expect(await box.sh('head -c 20M /dev/urandom > x; poolbar exec -- cat < x | cmp - x && echo same')).toBe('same');
  expect(await box.attempt('poolbar exec -- sh -c "echo out; echo err >&2; exit 7"')).toEqual({
    status: 7,
    stdout: 'out\n',
    stderr: 'err\n',
  });
  expect((await box.attempt('zfs list -Z')).status).toBe(2);
  expect((await box.attempt('poolbar exec -- no-such-program')).status).toBe(127);
});

test('a slow reader holds the stream back, in the command and in the service', async ({ box }) => {
  const reader = box.spawn('poolbar', ['exec', '--', 'sh', '-c', 'exec dd if=/dev/zero of=/dev/stdout bs=64k']);
  const writer = box.spawn('sh', ['-c', 'exec poolbar exec -- sleep 1000 < /dev/zero']);
  await once(reader.stdout, 'readable');
  const written = () => box.sh(`poolbar exec -- sh -c 'grep wchar /proc/$(busybox pidof dd)/io | cut -d" " -f2'`);
  let last;
  await expect.poll(async () => last === (last = await written())).toBe(true);
  expect(Number(last)).toBeLessThan(8 * MiB);
  expect(Number(await box.sh(`ps -o rss= -p ${writer.pid}`)) * 1024).toBeLessThan(120 * MiB);
  for (const child of [reader, writer]) child.kill('SIGKILL');
  await expect.poll(() => runningInGuest(box, '\\(dd\\|sleep 1000\\)')).toBe('0');
});

test('Ctrl-C and a closed pipe end the command in the guest, and followers block nothing', async ({ box }) => {
  await box.sh('zpool create tank "$1"; head -c 30M /dev/urandom > $MNT/tank/f; zfs snapshot tank@s', box.file('a'));
  const follower = box.spawn('zpool', ['iostat', '1']);
  await once(follower.stdout, 'data');
  await box.sh('zfs create tank/meanwhile');
  follower.kill('SIGINT');
  expect(await once(follower, 'exit')).toEqual([null, 'SIGINT']);
  expect(await runningInGuest(box, 'zpool iostat')).toBe('0');

  expect((await box.attempt('zfs send tank@s | head -c 10 | wc -c')).stdout.trim()).toBe('10');
  expect((await box.attempt('zpool iostat -H 0.2 | head -n 1 | cut -f1')).stdout).toBe('tank\n');
  expect(await runningInGuest(box, 'z\\(fs send\\|pool iostat\\)')).toBe('0');
  expect(await box.refusal('zfs send tank@s > /dev/full')).toMatch(/could not be written/);
});

test('a stream in a file is received from where the shell has left it, also out of a pool', async ({ box }) => {
  await box.sh(
    `zpool create tank "$1"; zpool create other "$2"; head -c 30M /dev/urandom > $MNT/tank/f; zfs snapshot tank@s
     { echo heading; zfs send tank@s; } > $MNT/other/stream; tail -n +2 $MNT/other/stream | head -c 20M > cut || :`,
    ...[box.file('a'), box.file('b')],
  );
  expect(await box.refusal('zfs receive tank/copy < cut')).toMatch(/incomplete stream/);
  expect(await box.refusal('zfs receive nowhere/copy < cut')).toMatch(/^cannot .*nowhere/);
  await box.sh('{ read -r heading; zfs receive tank/copy; } < $MNT/other/stream; zpool export other');
  expect(await box.sh('cmp $MNT/tank/{f,copy/f} && echo same')).toBe('same');
});

test('on a terminal a passphrase is asked for without echo, and a stream is refused', async ({ box }) => {
  await box.sh('zpool create tank "$1"; zfs snapshot tank@s', box.file('a'));
  const script = 'zfs create -o encryption=on -o keyformat=passphrase tank/safe; zfs send tank@s; echo "status $?"';
  const terminal = pty.spawn('sh', ['-c', script], { env: box.env });
  box.afterTest(() => terminal.kill());
  // The service may be running a zfs of its own, which has no terminal.
  const terminalSettings = () =>
    box.sh(`poolbar exec -- sh -c 'for pid in $(busybox pidof zfs); do stty -aF /proc/$pid/fd/0 || :; done'`);
  let screen = '';
  terminal.onData((text) => (screen += text));
  for (const prompt of ['Enter new passphrase', 'Re-enter']) {
    await expect.poll(() => screen).toContain(prompt);
    // ZFS turns the echo off after it has asked.
    await expect.poll(terminalSettings).toMatch(/\s-echo\s/);
    terminal.write('sesame open\r');
  }
  await expect.poll(() => screen).toMatch(/can not be written to a terminal.*status 1/s);
  expect(screen).not.toContain('sesame');
  await box.sh('zfs unmount -u tank/safe; echo "sesame open" | zfs load-key tank/safe');
});

test('any file name stays text on its way to ZFS and back', async ({ box }) => {
  const awkward = fc.constantFrom(...' ,:=\'"\\$`;&|<>*?#%~(){}[]!\n\té😀-', 'e\u0301', '$(id)');
  const names = fc.sample(fc.string({ unit: awkward, minLength: 4, maxLength: 12 }), 8).concat('😀', '😁');
  const paths = names.map((name) => box.file(`${name}.d/${name}`, 64 * MiB));
  await box.sh('zpool create odd mirror "$@"; echo ok > $MNT/odd/f; zpool export odd', ...paths);
  const status = await box.sh('zpool import odd; cat $MNT/odd/f; zpool status odd');
  expect(status).toMatch(/^ok\n.*state: ONLINE/s);
  for (const path of paths) expect(status).toContain(path);
  expect(await box.attached()).toHaveLength(paths.length);
  await box.sh('zpool detach odd "$1"', paths.at(-1));
  expect(await box.attached()).toHaveLength(paths.length - 1);
});
