import { expect, test } from 'vitest';
import { asFindTime } from '../../history/protected/host-states';
import { planRestore } from '../plan';
import { commonFolderOf, joinSource, splitSource, stepsForFolders, undoOf, withCommonEnd } from './plan';

const guard = { copy: 'vault/docs', name: 'docs' };
const words = (steps) => steps.map(({ verb, to }) => `${verb} ${to}`);
const states = (top, ...paths) =>
  ['/', ...paths].map((path) => ({
    path: `${top}/${path}`.replace(/\/+$/, ''),
    type: path.endsWith('/') ? 'folder' : 'file',
  }));

const plan = (more) =>
  planRestore({
    then: states('s', 'same', 'edited', 'gone', 'was-file'),
    now: states('docs', 'same', 'edited', 'was-file/', 'was-file/f', 'new/', 'new/f', 'new/cache/'),
    ...{ items: [['s', 'docs']], mode: 'exact', borders: [], spell: (path) => path, keepsFolders: true },
    isSame: (old) => old.path === 's/same',
    ...more,
  });

test('an exact restore goes file by file', () => {
  expect(words(plan({}).steps)).toEqual([
    ...['replace docs/edited', 'add docs/gone', 'replace docs/was-file'],
    ...['remove docs/new', 'attributes docs'],
  ]);
});

test('what the safety run does not hold stays, with the folders around it', () => {
  const { steps, conflicts } = plan({ borders: ['docs/edited', 'docs/was-file/f', 'docs/new/cache'] });
  expect(words(steps)).toEqual(['add docs/gone', 'remove docs/new/f', 'attributes docs']);
  expect(conflicts).toEqual([{ to: 'docs/was-file', was: 'file', is: 'folder' }]);
  expect(words(plan({ items: [], unwanted: ['docs/new', 'docs/none'], borders: ['docs/new/cache'] }).steps)).toEqual([
    'remove docs/new/f',
  ]);
});

test('a source names its snapshot', () => {
  for (const path of ['', 'a+b/c']) {
    const location = { source: 'vault/my docs@one', path };
    expect(splitSource(joinSource(location))).toEqual(location);
  }
});

test('folders that are made again where they were get their attributes', () => {
  const missing = new Set(['docs/a', 'docs/a/b']);
  expect(stepsForFolders(guard, { from: 'v@1/a/b/f', to: 'docs/a/b/f (old)' }, missing)).toEqual([
    ...[
      { verb: 'folder', from: '', to: 'docs/a' },
      { verb: 'attributes', from: 'v@1/a', to: 'docs/a' },
    ],
    ...[
      { verb: 'folder', from: '', to: 'docs/a/b' },
      { verb: 'attributes', from: 'v@1/a/b', to: 'docs/a/b' },
    ],
  ]);
  expect(words(stepsForFolders(guard, { from: 'v@1/x/f', to: 'docs/a/f' }, missing))).toEqual(['folder docs/a']);
});

test('steps are grouped by their folders', () => {
  expect(withCommonEnd({ from: 'v@1/x/a/b', to: 'docs/y/a/b' })).toEqual({ from: 'v@1/x', to: 'docs/y', rest: 'a/b' });
  expect(withCommonEnd({ from: 'v@1/a', to: 'v@1/a' })).toEqual({ from: 'v@1', to: 'v@1', rest: 'a' });
  expect(commonFolderOf(['docs/ab/f', 'docs/a/g'])).toBe('docs');
  expect(commonFolderOf(['docs'])).toBe('');
});

test('an Undo takes what was destroyed from the safety run, and removes what was added', () => {
  const step = (verb, name) => ({ verb, from: '', to: `docs/${name}` });
  const taken = [step('remove', 'r'), step('folder', 'a'), step('folder', 'a/b'), step('add', 'a/b/f')];
  const undo = undoOf({ root: '/home', guard }, [...taken, step('attributes', 'a')], 'vault/docs@safe');
  expect(undo).toMatchObject({ items: [['vault+docs@safe/r', 'docs/r']], unwanted: ['docs/a/b/f'] });
  expect(words(undo.lastSteps)).toEqual(['prune docs/a/b', 'prune docs/a']);
  expect(undoOf({ root: '/home', guard: null }, taken, null)).toBeNull();
});

test('the host’s times are spelled as the guest’s, also before 1970', () => {
  expect(asFindTime(1_000_000_007n)).toBe('1.0000000070');
  expect(asFindTime(-1n)).toBe('-1.9999999990');
});
