import { expect, test } from './support/fixtures';

const ADD_JOB = `poolbar backup add ./docs vault/docs --name docs --when manual --exclude node_modules --exclude '*.tmp'`;
const RUN = 'poolbar backup run docs';

/** Makes `docs` with a script, and gives it a job and a first backup. */
async function protect(box, script) {
  await box.sh(`zpool create vault "$1"; mkdir docs; (cd docs; ${script}); ${ADD_JOB}; ${RUN}`, box.file('a'));
  const json = async (command) => JSON.parse(await box.sh(`poolbar ${command} --json`));
  const moments = async () => (await box.request('moments.list', { pool: 'vault/docs' })).moments;
  return { docs: `${box.work}/docs`, json, moments };
}

/** All that differs between two trees: names, bytes, links, modes, times to the nanosecond, attributes and ACLs. */
const differences = (box, a, b) => box.sh('rsync -aHAXnic --modify-window=-1 --delete "$1/" "$2/"', a, b);

const ODD_FILES = `
  mkdir -p empty deep/er; echo 1 >Readme; echo 2 >README; echo 3 >$'latin\\xe9'; echo 4 >$'two\\nlines'; echo 5 >./-rf
  ln Readme deep/er/twin; ln -s nowhere dangling; mkfifo pipe; truncate -s 1G holes
  setfattr -n user.tag -v red README deep .; setfacl -m u:4242:r ./-rf
  touch -d '1969-07-20 20:17:40.123456789' old; chmod 400 README; chmod 500 deep; chmod 750 .`;

test('the window browses a protected folder by its own paths, and restores with Undo', async ({ box }) => {
  const { docs, moments } = await protect(
    box,
    'mkdir same edited grown; echo monday | tee plan note same/f edited/f grown/f',
  );
  await box.sh('cd docs; echo now | tee plan new edited/f grown/g; rm note');
  const [{ id: moment }] = await moments();
  const view = { pool: 'vault/docs', moment, folder: '' };
  const marksIn = async (place) => {
    const { entries, path } = await box.request('moment.list', { ...view, ...place });
    return [path, ...entries.flatMap(({ name, mark }) => (mark ? `${name} ${mark}` : [])).sort()];
  };

  await test.step('a moment is compared with the folder as it is now', async () => {
    const marks = [docs, 'new added', 'note deleted', 'plan changed'];
    expect(await marksIn({})).toEqual(marks);
    expect(await marksIn({ pool: 'vault', folder: 'docs' })).toEqual(marks);
    expect((await box.request('moment.changedFolders', view)).sort()).toEqual(['edited', 'grown']);
    const { deleted } = await box.request('folder.history', { pool: view.pool, folder: '' });
    expect(deleted.map(({ path }) => path)).toEqual([`${docs}/note`]);

    const { here, there } = await box.request('moment.list', view);
    const textOf = async ({ source }) => (await box.request('file.preview', { source, path: 'plan' })).text;
    expect([await textOf(here), await textOf(there)]).toEqual(['monday\n', 'now\n']);
    expect(await box.sh('cat "$1"', await box.request('moment.expose', { ...view, path: 'note' }))).toBe('monday');
  });

  const restore = (path, options) => box.request('moment.restore', { ...view, items: [{ moment, path }], ...options });
  await test.step('beside and elsewhere, nothing is replaced and no backup is made', async () => {
    await restore('plan', { mode: 'merge', beside: 'old' });
    await restore('edited', { mode: 'merge', to: box.home });
    expect(await box.sh('cat "docs/plan (old)" ~/edited/f docs/plan | xargs')).toBe('monday monday now');
    expect(await moments()).toHaveLength(1);
  });

  await test.step('the whole pool goes back to the folder, and Undo takes that back', async () => {
    await box.sh('cp -a docs before');
    const { undoId, replaced, removed, skipped } = await restore('', { pool: 'vault', mode: 'exact' });
    expect({ replaced: replaced.sort(), removed: removed.sort(), skipped }).toEqual({
      replaced: [`${docs}/edited/f`, `${docs}/plan`],
      removed: [`${docs}/grown/g`, `${docs}/new`, `${docs}/plan (old)`],
      skipped: [],
    });
    expect(await box.sh('cat docs/{plan,note,edited/f} | xargs')).toBe('monday monday monday');
    await box.request('restore.undo', { id: undoId });
    expect(await differences(box, 'before', 'docs')).toBe('');
  });

  await test.step('a folder that is gone counts as empty', async () => {
    await box.sh('rm -r docs');
    expect(await marksIn({ folder: 'same' })).toEqual([`${docs}/same`, 'f deleted']);
  });
});

test('the shell finds and restores a protected folder’s files, and loses nothing', async ({ box }) => {
  const { docs, json } = await protect(
    box,
    'mkdir -m 700 app; echo monday | tee plan app/note; echo aaaa >disk; touch -d 2020-01-01 disk',
  );
  const [{ snapshot: monday }] = await json('history docs/plan');
  await box.sh(`echo tuesday >docs/plan; rm -r docs/app; ${RUN}; echo 'never backed up' >docs/plan; ln -s docs link`);

  await test.step('deleted files are found, also through a link, and come from the newest moment that has them', async () => {
    for (const where of ['', 'link', '. --in docs'])
      expect((await json(`find note ${where} --deleted`)).map(({ path }) => path)).toEqual([`${docs}/app/note`]);
    expect(await box.refusal('poolbar restore link/app/note --from 2020-01-01')).toContain('or earlier');
    await box.sh('poolbar restore link/app/note');
    expect(await box.sh('cat docs/app/note; stat -c %a docs/app')).toBe('monday\n700');
  });

  await test.step('a file that is open for writing is refused, and what a restore replaces can be restored', async () => {
    const whileOpen = 'exec 3>>docs/plan; poolbar restore docs/plan --from "$1" $2 3>&-';
    expect(await box.refusal(`${whileOpen}; :`, monday)).toContain(`has ${docs}/plan open for writing`);
    expect(await json('history docs/plan')).toHaveLength(2);
    await box.sh(`${whileOpen}; :`, monday, '--force');
    expect(await box.sh('cat docs/plan')).toBe('monday');
    await box.sh('poolbar restore docs/plan --from today');
    expect(await box.sh('cat docs/plan')).toBe('never backed up');
  });

  await test.step('a change that keeps size and time is seen', async () => {
    await box.sh('echo bbbb >docs/disk; touch -d 2020-01-01 docs/disk');
    expect((await json(`restore docs --merge --dry-run --from ${monday}`)).replaced.sort()).toEqual([
      `${docs}/disk`,
      `${docs}/plan`,
    ]);
  });

  await test.step('what the backup leaves out is neither removed nor replaced', async () => {
    await box.sh(`cd docs; mkdir -p new/node_modules; touch new/{main.js,node_modules/i.js} app/{1..60}.tmp
      rm plan; mkdir plan; touch plan/draft.tmp`);
    const complaint = await box.refusal('poolbar restore docs --from "$1"', monday);
    expect(complaint).toContain(`${docs}/plan was not replaced`);
    expect(await box.sh('cd docs; cat disk; find new plan -type f; ls app | wc -l')).toBe(
      'aaaa\nnew/node_modules/i.js\nplan/draft.tmp\n61',
    );
  });

  await test.step('no link is followed', async () => {
    await box.sh('rm -r docs/app; mkdir outside; ln -s ../outside docs/app');
    expect(await box.refusal('poolbar restore docs/app/note')).toContain(`${docs}/app is a link now`);
    await box.sh('poolbar restore docs/app --from "$1"', monday);
    expect(await box.sh('ls outside; cat docs/app/note; find docs -name ".poolbar-*"')).toBe('monday');
  });
});

test('odd files come back as they were: recovered, and into a deleted or emptied folder', async ({ box }) => {
  await protect(box, ODD_FILES);
  const [first] = (await box.sh('zfs list -Ht snapshot -o name vault/docs')).split('\n');
  await box.sh('zfs set poolbar:partial="One file could not be read." "$1"; mkdir empty', first);

  for (const folder of ['new', 'empty']) {
    expect(await box.sh(`poolbar recover vault/docs ./${folder}`)).toContain('One file could not be read.');
    expect(await differences(box, 'docs', folder), folder).toBe('');
  }
  expect(Number(await box.sh('stat -c %b new/holes'))).toBeLessThan(1000);
  expect(await box.refusal('poolbar recover docs ./new')).toContain('is not empty');

  for (const accident of ['rm -r docs', 'find docs -mindepth 1 -delete; chmod 777 docs']) {
    const said = await box.sh(`chmod -R u+w docs; ${accident}; poolbar restore docs 2>&1`);
    expect(said).toContain('One file could not be read.');
    expect(await differences(box, 'new', 'docs'), accident).toBe('');
  }
  expect(await box.sh('ls -A | xargs')).toBe('a docs empty new');
});
