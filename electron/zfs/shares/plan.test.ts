import { expect, test } from 'vitest';
import { withWord } from './consents';
import { planShares } from './plan';
import { sambaFiles } from './samba';

/** Datasets by name, each with its own `sharesmb`, or null if it inherits that. */
function treeOf(values, changes = {}) {
  const tree = new Map();
  for (const [name, own] of Object.entries(values)) {
    const smb = own ?? tree.get(name.replace(/\/[^/]*$/, '')).values.smb;
    tree.set(name, {
      ...{ name, guid: name, mountpoint: `/mnt/${name}`, isLocked: false, timeMachine: 'off' },
      ...{ values: { smb, nfs: 'off' }, inherits: { smb: own === null, nfs: false }, ...changes[name] },
    });
  }
  return tree;
}

/** Each word is a verb and a dataset, as in "set tank". */
const consentsOf = (tree, ...words) =>
  words.reduce((all, word) => {
    const [, verb, name] = /(\w+) (.*)/.exec(word);
    return withWord(tree, all, { verb, name, over: 'smb' });
  }, []);

function plan(tree, consents, isOn = true) {
  const inGuest = [...tree.values()].flatMap(({ name, mountpoint, isLocked }) =>
    isLocked ? [] : { dataset: name, path: mountpoint },
  );
  return planShares({ tree, consents, inGuest, mountRoot: '/mnt', isOn });
}

const served = (...facts) => plan(...facts).flatMap(({ dataset, problem }) => (problem ? [] : dataset));
const family = treeOf({ tank: 'on', 'tank/a': null, 'tank/a/b': null });

test.each([
  [[], []],
  [['set tank'], ['tank', 'tank/a', 'tank/a/b']],
  [['share tank/a'], ['tank/a']],
  [['set tank', 'unshare tank/a'], ['tank']],
  [['set tank', 'unshare tank', 'share tank/a/b'], ['tank/a/b']],
  [
    ['unshare tank/a', 'set tank'],
    ['tank', 'tank/a', 'tank/a/b'],
  ],
])('after %j, %j are served', (words, expected) => {
  expect(served(family, consentsOf(family, ...words))).toEqual(expected);
});

test('a word holds neither while sharing is off, nor for a dataset or a value that came from elsewhere', () => {
  const consents = consentsOf(family, 'set tank');
  expect(served(family, consents, false)).toEqual([]);
  expect(served(treeOf({ tank: 'on' }, { tank: { guid: 'another' } }), consents)).toEqual([]);
  expect(served(treeOf({ tank: 'on', 'tank/received': 'on' }), consents)).toEqual(['tank']);
  const withNfs = (nfs) => treeOf({ tank: 'off' }, { tank: { values: { smb: 'off', nfs } } });
  const narrow = withWord(withNfs('ro=1.2.3.4'), [], { verb: 'set', name: 'tank', over: 'nfs' });
  expect([served(withNfs('ro=1.2.3.4'), narrow), served(withNfs('rw'), narrow)]).toEqual([['tank'], []]);
});

test('a locked dataset is not served, and no other takes its name meanwhile', () => {
  const tree = treeOf({ tank: 'off', 'tank/a b': 'on', 'tank/a-b': 'on' }, { 'tank/a b': { isLocked: true } });
  expect(plan(tree, consentsOf(tree, 'set tank/a b', 'set tank/a-b')).map(({ problem }) => problem)).toEqual([
    'It is locked.',
    expect.stringContaining('tank/a b has the name tank_a_b'),
  ]);
});

test('a pool called global can’t change Samba’s settings', () => {
  const tree = treeOf({ Global: 'on' });
  expect(served(tree, consentsOf(tree, 'set Global'))).toEqual([]);
});

test('a dataset inside a share is hidden unless it is shared too, and its path stays text', () => {
  const tree = treeOf(
    { tank: 'on', 'tank/open': null, 'tank/locked': 'off', 'tank/odd': 'off' },
    { 'tank/locked': { isLocked: true }, 'tank/odd': { mountpoint: '/mnt/tank/a\n[all]%U' } },
  );
  const [share] = plan(tree, consentsOf(tree, 'set tank'));
  const [configuration] = sambaFiles([share], [], { uid: 1, gid: 1 }).split('\0');
  expect(configuration).toContain('veto files = /a*all*U/locked/\n');
  expect(configuration.match(/^\[.*/gm)).toEqual(['[global]', '[tank]']);
});
