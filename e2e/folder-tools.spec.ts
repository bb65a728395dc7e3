import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { test as base, expect } from '@playwright/test';
import { folderToolSources } from '../build/setup/mac-programs';
import { TREES } from './support/folder-trees';
import { project } from './support/install';

// Both ends of a folder's backup, under sanitizers and without a guest: `docs` is copied into the plain folder `copy`.

const programs = join(project, 'vm-assets/programs');
const FLAGS = ['-D_GNU_SOURCE', '-g', '-fsanitize=address,undefined', '-fno-sanitize-recover=all'];
const WITH_FAULTS = [
  join(import.meta.dirname, 'support/folder-faults.c'),
  '-Wl,--wrap=openat,--wrap=fstatat,--wrap=pread',
];
/** The sticky bit stands for a Mac's mark of a file that is only in the cloud. */
const WITH_CLOUD = ['-DSF_DATALESS=S_ISVTX', '-Dst_flags=st_mode'];

const PRELUDE = `set -eo pipefail; export ASAN_OPTIONS=detect_leaks=0
  send() { echo | host send "$PWD/docs" --save "$PWD/next" $([ ! -e index ] || echo --index index) "$@" 2> said; }
  apply() { guest apply "$PWD/copy" "$PWD/snapshot" 2> applied; }
  run() { send "$@" | apply; mv next index; rm -rf snapshot; cp -a copy snapshot; }
  # As after a run that was cut off. A real snapshot has the copy's inodes, so its listing is taken beforehand.
  resume() { guest list "$PWD/copy" > listing; run --listing listing --snapshot before "$@"; }
  same() { diff <(${TREES} describe docs) <(${TREES} describe "\${1:-copy}"); }
  # Longer than the time in which a change could go unseen.
  settle() { sleep 0.05; }`;

const test = base.extend({
  tools: [
    async ({}, use) => {
      const folder = mkdtempSync(join(tmpdir(), 'poolbar-tools-'));
      const guest = `${programs}/guest/folder/*.c ${programs}/shared/folder/*.c ${programs}/guest/lib/snapshot-mount.c`;
      execFileSync('cc', [...FLAGS, ...WITH_CLOUD, ...WITH_FAULTS, '-o', join(folder, 'host'), ...folderToolSources()]);
      execFileSync('sh', ['-c', `cc "$@" ${guest}`, 'sh', ...FLAGS, '-o', join(folder, 'guest')]);
      await use(folder);
      rmSync(folder, { recursive: true });
    },
    { scope: 'worker' },
  ],

  async place({ tools }, use) {
    const cwd = mkdtempSync(join(tmpdir(), 'poolbar-folder-'));
    for (const name of ['docs', 'copy']) mkdirSync(join(cwd, name));
    const env = { ...process.env, PATH: `${tools}:${process.env.PATH}` };
    const sh = (script) => execFileSync('bash', ['-c', `${PRELUDE}\n${script}`], { cwd, env, encoding: 'utf8' }).trim();
    /** The paths that a report of some kind names, or its number. */
    const said = (kind, file = 'said') =>
      [...readFileSync(join(cwd, file), 'utf8').matchAll(/([^\0]*)\0([^\0]*)\0([^\0]*)\0/g)]
        .filter((report) => report[1] === kind)
        .map(([, , detail, path]) => path || Number(detail))
        .sort();
    await use({ sh, said });
    sh('chmod -R u+rwx .; rm -rf "$PWD"');
  },
});

test('a copy follows random changes, through cut-off runs and lost indexes', ({ place: { sh } }) => {
  const first = Number(process.env.SEED ?? 1);
  for (let seed = first; seed < first + Number(process.env.SEEDS ?? 4); seed++) {
    sh(`rm -rf ./*; mkdir docs copy; RANDOM=${seed}; ${TREES} change docs ${seed} 60; run; same
      for round in 1 2 3 4 5 6; do
        ${TREES} change docs ${seed}-$round 20; guest list "$PWD/copy" > before; settle
        case $((RANDOM % 4)) in
          0) send > stream; ! head -c $(($(wc -c < stream) * RANDOM / 32768)) stream | apply
             ${TREES} change docs ${seed}-$round-more 5; resume ;;
          1) rm index; resume ;;
          *) run ;;
        esac
        same >&2 || { echo "seed ${seed}, round $round" >&2; exit 1; }
      done`);
  }
});

test('a doubt changes nothing in the copy, and a rename moves the file that it has', ({ place: { sh, said } }) => {
  sh(`${TREES} change docs doubt 80; mkdir docs/in; seq 99999 > docs/in/f; settle; run; run`);
  expect(said('planned')).toEqual([0]);
  sh('guest list "$PWD/copy" > before; rm index; resume; same');
  expect(said('changes', 'applied')).toEqual([0]);

  const inode = sh('stat -c %i copy/in/f');
  expect(sh('mv docs/in docs/out; echo more >> docs/out/f; run; same; stat -c %i copy/out/f')).toBe(inode);
  // As on FAT, where inodes change.
  sh('mv docs old; cp -a old docs; mv docs/out/f docs/g; run; same');
  expect(sh('stat -c %i copy/g')).toBe(inode);
});

test('what can’t be read keeps its last copy, is named, and is read again', ({ place: { sh, said } }) => {
  sh(`mkdir -p docs/in/deep; for f in plain in/deep/f; do echo old > docs/$f; done; head -c 2M /dev/urandom > docs/big
    ln docs/plain docs/in/twin; run; cp -a copy first; for f in plain in/deep/f; do echo new > docs/$f; done
    head -c 3M /dev/urandom > docs/big`);
  sh('DENIED=plain UNKNOWN=deep DAMAGED=big run; diff -r first copy');
  expect(said('unreadable')).toEqual(['big', 'in/deep', 'plain']);
  expect(said('lostFiles')).toEqual([0]);
  sh(
    'echo x > docs/fresh; DENIED=in UNKNOWN=fresh run; [ ! -e copy/fresh ]; diff -r {first,copy}/in/deep; cmp {docs,copy}/big',
  );
  sh('run; same');

  // A cut-off run has half written it.
  sh(`guest list "$PWD/copy" > before; settle; cp docs/big whole; head -c 3M /dev/urandom > docs/big
    send > stream; ! head -c 2M stream | apply; ! cmp -s whole copy/big; DENIED=big resume; cmp whole copy/big`);
  // It has the inode of a deleted file, whose copy is none of its own.
  sh('mv docs/big docs/other; echo different > docs/other; DENIED=other run; [ ! -e copy/other ]; run; same');
});

test('a file that keeps changing is named and read again, and a placeholder is never opened', ({
  place: { sh, said },
}) => {
  sh('mkdir docs/album; echo photo | tee docs/log docs/photo > docs/album/one; settle; BUSY=log run');
  expect(said('changing')).toEqual(['log']);
  sh(
    'run; same; : > docs/photo; rm docs/album/one; touch docs/remote; chmod +t docs/{photo,album,remote}; DENIED=photo run',
  );
  expect([said('in-cloud'), said('unreadable')]).toEqual([['album', 'photo', 'remote'], []]);
  expect(sh('cat copy/photo copy/album/one; ls copy').split('\n')).toEqual(['photo', 'photo', 'album', 'log', 'photo']);
});

test('patterns mean what they mean to git', ({ place: { sh } }) => {
  sh(
    'for d in . a a/b a/b/a c "c/x y"; do mkdir -p "docs/$d"; (cd "docs/$d"; touch f.tmp keep.tmp main.js "#h" "!i" b.c); done',
  );
  const lists = [['*.tmp', '!keep.tmp'], ['/a'], ['a/'], ['a/b'], ['**/b/*.js'], ['a/**', '!a/b/'], ['a/**/main.js']];
  lists.push(['#h', '\\!i'], ['[a-b].? '], ['x y/'], ['/*', '!/c'], ['main.js/'], ['*/f.tmp'], ['**/a/**/a']);
  for (const patterns of lists) {
    const given = patterns.map((each) => `--exclude '${each}'`).join(' ');
    const ours = sh(`run ${given}; cd copy; find . -type f -printf '%P\\n' | sort`);
    const gits = sh(`printf '%s\\n' ${given.replaceAll('--exclude', '')} > ignore; git init -q --bare git
      git --git-dir=git --work-tree=docs ls-files -o --exclude-from=ignore | sort`);
    expect(ours, patterns.join(' ')).toBe(gits);
  }
});

test('a Mac’s tags and resource forks travel as ._ files, and come back', ({ place: { sh } }) => {
  sh(`mkdir -p docs/in; echo text | tee docs/plain > docs/in/f; echo mine > docs/._plain
    setfattr -n user.com.apple.metadata:_kMDItemUserTags -v red docs docs/in docs/in/f
    setfattr -n user.com.apple.ResourceFork -v "$(seq 500)" docs/in/f
    setfattr -n user.com.apple.FinderInfo -v "$(printf %032d 7)" docs/in/f; chmod 400 docs/in/f; chmod 500 docs/in
    run --attributes sidecar`);
  expect(sh('cd copy; find . -name "._*" | LC_ALL=C sort; getfattr -dR .')).toBe('./._.\n./._in\n./._plain\n./in/._f');
  expect(sh('head -c 26 copy/in/._f | od -An -tx1 -w26')).toMatch(/^00 05 16 07 00 02 00 00 4d 61 63 .* 00 02$/);
  sh('cp -a copy back; host unpack-attributes back; same back');
  sh('setfattr -x user.com.apple.metadata:_kMDItemUserTags docs; run --attributes sidecar; [ ! -e copy/._. ]');
});

test('a tree deeper than a path may be long is copied, and what is left out is named', ({ place: { sh, said } }) => {
  sh(`cd docs; mkdir .zfs cache; touch cache/blob mine ${'n'.repeat(230)}; ln -s /usr out; ln -s cache in
    echo 'Signature: 8a477f597d28d172789f06886806bc55' > cache/CACHEDIR.TAG
    python3 -c 'import os, socket; socket.socket(socket.AF_UNIX).bind("socket")
for _ in range(30): os.mkdir("d" * 200); os.chdir("d" * 200)
open("end", "w")'
    cd ..; ln docs/mine elsewhere; send --own elsewhere --max-name 220 | apply`);
  expect(['unstorable', 'cache', 'own', 'special', 'outside-link'].map((kind) => said(kind))).toEqual([
    ...[['.zfs', 'n'.repeat(230)], ['cache'], ['mine'], ['socket'], ['out']],
  ]);
  expect(sh('find copy -type f -printf "%f\\n" | sort')).toBe('CACHEDIR.TAG\nend');
});
