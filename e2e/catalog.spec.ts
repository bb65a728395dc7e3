import { once } from 'node:events';
import { Catalog } from '../electron/storage/catalog/catalog';
import { Runner } from '../electron/vm/process';
import { expect, test } from './support/fixtures';
import { inGuest } from './support/trees';

/** The guest, taken for one with a protocol number. With 0 it is read as another machine would be. */
class GuestAs extends Runner {
  constructor(box, protocol) {
    super();
    Object.assign(this, { box, protocol });
  }

  spawn(argv) {
    const child = this.box.spawn('poolbar', ['exec', '--', ...argv]);
    const { stdin, stdout, stderr } = child;
    return { stdin, stdout, stderr, exited: once(child, 'exit').then(([status]) => status) };
  }

  explain(argv, { stderr }) {
    return new Error(stderr);
  }
}

test('the guest’s own lister says what `zfs get` does', async ({ box }) => {
  await box.sh('truncate -s 128M a; zpool create -O atime=off tank a');
  await inGuest(
    box,
    `echo passphrase | zfs create -o encryption=on -o keyformat=passphrase -o pbkdf2iters=100000 tank/safe
    zfs create -o quota=20M -o mountpoint='/a b' -o "my:note=$(printf 'two\\nlines\\there')" 'tank/a b'
    zfs create -s -V 8M 'tank/a b/volume'; zfs snapshot 'tank/a b@one'; zfs bookmark 'tank/a b@one' 'tank/a b#mark'
    zfs clone -o readonly=on -o canmount=off -o poolbar:backup-of=far/away 'tank/a b@one' tank/a-clone
    zfs send -p 'tank/a b@one' | zfs receive -u -x mountpoint tank/a; zfs unmount -u tank/safe; zpool sync`,
  );
  const read = async (protocol) => {
    const catalog = new Catalog(new GuestAs(box, protocol));
    const [tree, set, absent] = await Promise.all([
      catalog.tree('tank'),
      catalog.properties.allSet('tank'),
      catalog.existingDatasets(['tank/absent', 'tank/a']),
    ]);
    return {
      // The pool's own records grow while it is being read.
      tree: tree.map((dataset) => ({ ...dataset, available: 0, used: dataset.name === 'tank' ? 0 : dataset.used })),
      set: set.map((row) => `${row.dataset} ${row.property} ${row.source.split(' ')[0]} ${row.value}`).sort(),
      absent: absent.map(({ name }) => name),
    };
  };
  const listed = await read(4);
  expect(listed).toEqual(await read(0));
  expect(listed.set).toContain('tank/a my:note received two\nlines\there');
  expect(listed.tree.flatMap(({ versions }) => versions.map(({ name }) => name))).toContain('tank/a b#mark');
});
