import { expect, test } from '../support/fixtures';
import { jobsOf } from '../support/trees';

test.setTimeout(360_000);

const POOLS = 'truncate -s 256M a b; zpool create tank a; zpool create vault b; zfs create "tank/my docs"';

/** Types a line and a tab into a real shell, and returns the words that its command then gets. */
const COMPLETE = `
import os, pty, select, sys, time
shell, line = sys.argv[1:]
load = {'bash': 'eval "$(poolbar completion bash)"', 'fish': 'poolbar completion fish | source',
        'zsh': 'bindkey -e; autoload compinit; compinit -uD; eval "$(poolbar completion zsh)"'}[shell]
pid, terminal = pty.fork()
if pid == 0: os.execvpe(shell, [shell, {'bash': '--norc', 'zsh': '-f', 'fish': '-i'}[shell]], {**os.environ, 'TERM': 'xterm'})
def type_until(keys, file):
    os.write(terminal, keys.encode())
    while not os.path.exists(file):
        if select.select([terminal], [], [], 0.05)[0]: sys.stderr.buffer.write(os.read(terminal, 65536))
type_until(load + '; touch loaded\\r', 'loaded')
type_until(line + '\\t\\x01printf "%s\\\\n" \\x05 > words; touch done\\r', 'done')
print(open('words').read().splitlines()[-1])
for file in ['loaded', 'words', 'done']: os.remove(file)
`;
const complete = (install, shell, line) => install.sh('timeout 60 python3 -c "$@"', COMPLETE, shell, line);

test('bash, zsh and fish complete names, and never start the VM', async ({ newInstall }) => {
  const own = newInstall();
  // Without this folder, fish would parse every manual page in the background.
  await own.sh('mkdir -p ~/.local/share/fish/generated_completions ~/.cache/fish/generated_completions');
  await own.sh(`${POOLS}; zfs snapshot tank@before-edit; poolbar backup add tank vault --name nightly --when manual`);
  for (const shell of ['bash', 'zsh', 'fish']) {
    const lines = ['poolbar sched', 'zfs list tank/m', 'zfs rollback tank@b', 'poolbar restore f --from be'];
    const words = [];
    for (const line of lines) words.push(await complete(own, shell, line));
    expect(words, shell).toEqual(['schedule', 'tank/my docs', 'tank@before-edit', 'before-edit']);
  }
  await own.sh('poolbar stop');
  for (const shell of ['bash', 'zsh', 'fish']) {
    const words = [await complete(own, shell, 'poolbar backup run ni'), await complete(own, shell, 'zpool scrub va')];
    expect(words, shell).toEqual(['nightly', 'vault']);
  }
  expect((await own.status()).vm.state).toBe('stopped');
  expect(await own.attempt('poolbar status --check')).toMatchObject({
    status: 1,
    stdout: expect.stringContaining('not running'),
  });
});

test('a script can read every report, and change only a part of a job', async ({ box }) => {
  const json = async (command) => JSON.parse(await box.sh(`poolbar ${command} --json`));
  await box.sh(`${POOLS}; echo old > $MNT/tank/f; zpool scrub -w tank`);

  await test.step('--after-snapshot runs before the transfer', async () => {
    const look = 'zfs list -Ho name tank@$POOLBAR_SNAPSHOT vault/tank > ~/seen 2>&1; :';
    await box.sh(
      'poolbar backup add tank vault -r --name job --when manual --keep-daily 3 --after-snapshot "$1"; poolbar backup run job',
      look,
    );
    expect(await box.sh('sort ~/seen')).toMatch(/vault\/tank.*does not exist\ntank@/);
  });

  await test.step('--update keeps the rest', async () => {
    const [before] = await jobsOf(box);
    expect(await json('backup add job --update --keep-weekly 2')).toEqual({ name: 'job' });
    expect(await jobsOf(box)).toEqual([{ ...before, keep: { ...before.keep, weekly: 2 } }]);
    expect(await box.refusal('poolbar backup add jbo --update')).toContain('Did you mean job?');
  });

  await test.step('a time chooses a moment, which is named', async () => {
    const said = await box.sh('echo new > $MNT/tank/f; poolbar restore $MNT/tank/f --from now 2>&1; cat $MNT/tank/f');
    expect(said).toMatch(/backup-[^]*old$/);
    expect(await box.sh('poolbar recover job tank/back --from today 2>&1')).toContain('backup-');
    expect(await box.refusal('poolbar recover job tank/none --from "last year"')).toContain('last year');
  });

  await test.step('the status', async () => {
    await box.sh('zpool export vault');
    expect(await json('status --check')).toMatchObject({
      pools: [{ name: 'tank', capacity: { percent: 0 }, lastScrub: { errors: 0 }, lastBackup: { job: 'job' } }],
      ejectedPools: [{ name: 'vault' }],
    });
  });

  await test.step('the other reports', async () => {
    await box.sh('poolbar schedule set tank -r --daily 1');
    expect(await json('schedule list')).toMatchObject([{ recursive: true }]);
    for (const command of ['schedule run', 'doctor']) expect(await json(command)).toMatchObject({ ok: true });
    for (const what of ['share', 'share user', 'notify', 'volume']) expect(await json(`${what} list`)).toEqual([]);
    expect(await json('mount tank')).toEqual({ dataset: 'tank', path: `${box.mnt}/tank` });
  });

  await test.step('a wrong word gets a suggestion', async () => {
    for (const [wrong, right] of [
      ['stauts', 'status'],
      ['status --jsno', '--json'],
      ['backup add tank vault --when dayly', 'daily'],
    ]) {
      const complaint = await box.refusal(`poolbar ${wrong}`);
      expect(complaint).toContain(`Did you mean ${right}?`);
      expect(complaint).not.toContain('Options:');
    }
  });
});
