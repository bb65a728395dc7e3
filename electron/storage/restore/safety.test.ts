import { expect, test } from 'vitest';
import { byteLength, withSuffix } from '../../common/file-names';
import { isSafetyLabel } from '../../common/snapshots/safety-snapshots';
import { lastSegment } from '../../common/text';
import { NewestHits } from '../history/newest-hits';
import { nextSafetyLabel } from '../snapshots/create';
import { writersAmong } from './open-writers';
import { PathLocks } from './path-locks';
import { planStaging, shallowFolderOf } from './stage-copies';
import { readTarComplaints } from './tar-errors';

test('restores in one millisecond get different labels', () => {
  const labels = Array.from({ length: 2000 }, nextSafetyLabel);
  expect(new Set(labels).size).toBe(2000);
  expect(labels.every(isSafetyLabel)).toBe(true);
});

test('work on a folder waits for work inside it, can be cancelled meanwhile, and holds up nothing else', async () => {
  const locks = new PathLocks();
  const { signal } = new AbortController();
  const cancelling = new AbortController();
  const began = [];
  let finish;
  const first = locks.hold(['/a/b'], signal, () => new Promise((resolve) => (finish = resolve)));
  const cancelled = locks.hold(['/a/b'], cancelling.signal, async () => began.push('cancelled'));
  const outer = locks.hold(['/A'], signal, async () => began.push('outer'));
  cancelling.abort();
  await expect(cancelled).rejects.toThrow();
  await locks.hold(['/ab'], signal, async () => began.push('other'));
  expect(began).toEqual(['other']);
  finish();
  await Promise.all([first, outer]);
  expect(began).toEqual(['other', 'outer']);
});

test('a writer counts only in what is destroyed, by any spelling, and even without a name', () => {
  const onHost = ['/t/docs/f', '/t/docs2/f', '/t/MAIL'].map((path) => ({ path, program: 'p (1)' }));
  expect(writersAmong(['/t/docs', '/t/mail', '/t/db'], onHost, ['/t/mail', '/t/db'])).toEqual([
    onHost[0],
    onHost[2],
    { path: '/t/db', program: null },
  ]);
});

test('a name beside a long one fits, keeps its extension, and stays apart from its like', () => {
  const names = ['n'.repeat(255), `${'n'.repeat(254)}m`, `${'😀'.repeat(62)}.txt`, '\udce9'.repeat(255)];
  const beside = names.map((name) => lastSegment(withSuffix(`/t/${name}`, '2026-01-01 10.00')));
  for (const name of beside) expect(byteLength(name)).toBeLessThanOrEqual(255);
  expect(new Set(beside).size).toBe(4);
  expect(beside[2]).toMatch(/^(😀)+~\w{8} \(2026-01-01 10\.00\)\.txt$/u);
  expect(['/t/a.txt', '/t/.rc', '/t.d/a'].map((path) => withSuffix(path, 'x'))).toEqual([
    '/t/a (x).txt',
    '/t/.rc (x)',
    '/t.d/a (x)',
  ]);
});

test('a deep plan is staged higher up, and gives cp no long path', () => {
  const deep = Array(30).fill('d'.repeat(200)).join('/');
  const steps = ['f', `${deep}/g`].map((path) => ({ verb: 'add', from: path, to: path }));
  const restore = { into: { source: 'tank', path: deep }, folder: `/mnt/tank/${deep}`, steps };
  const plan = planStaging(restore, 'stage');
  expect(shallowFolderOf(restore).length).toBeLessThan(2000);
  expect(plan.runs.map(({ from, paths }) => [from, paths])).toEqual([
    ['', ['f']],
    [deep, ['g']],
  ]);
  expect(plan.steps.map(({ to }) => `${shallowFolderOf(restore)}/${to}`)).toEqual(
    steps.map(({ to }) => `${restore.folder}/${to}`),
  );
  expect(`copy/${plan.steps[1].from}`).toBe(`${plan.runs[1].into}/copy/g`);
});

test('a name that the disk refuses is left out, and any other complaint of tar fails the restore', () => {
  const refusal = 'tar: copy/caf\\351: Cannot open: Invalid or incomplete multibyte or wide character\n';
  const end = 'tar: Exiting with failure status due to previous errors\n';
  expect(readTarComplaints(2, refusal + end)).toMatchObject({ refused: [{ path: 'caf\udce9' }], failure: null });
  expect(
    readTarComplaints(2, `${refusal}tar: copy/f: Cannot write: No space left on device\n${end}`).failure,
  ).toContain('No space');
  expect(readTarComplaints(null, refusal).failure).not.toBeNull();
  expect(readTarComplaints(2, `tar: copy: Cannot open: File name too long\n${end}`).failure).not.toBeNull();
});

test('a hit is the last real version, not an older one that was restored and taken back', () => {
  const choose = (...all) => {
    const hits = new NewestHits();
    const given = all.flatMap(([modified, isOnlyInSafety], at) =>
      hits.add([{ isOnlyInSafety, hit: { treePath: 'f', modified, moment: { createdAt: -at } } }]),
    );
    return [...given, ...hits.finish()].map(({ modified }) => modified);
  };
  expect(choose([1, true], [2, false])).toEqual([2]);
  expect(choose([3, true], [2, false])).toEqual([3]);
  expect(choose([1, true], [3, true], [2, false])).toEqual([3]);
  expect(choose([1, false], [2, false])).toEqual([1]);
  expect(choose([1, true])).toEqual([1]);
});
