import { expect, test } from '../support/app';
import { MiB, type Install } from '../support/install';
import { stagedIn } from '../support/interruptions';

const copyIn = (box: Install, ...names: string[]): Promise<string[]> =>
  box.request('files.copyIn', { pool: 'tank', paths: names.map((name) => `${box.work}/${name}`) });

test('odd names and links are copied in, and what can’t be is named', async ({ box }) => {
  const long = `${'n'.repeat(251)}.txt`;
  await box.sh(
    `zpool create tank "$1"; echo old > $MNT/tank/$2; echo new > $2; echo inner > $MNT/tank/inner
     mkdir tree sealed; echo odd > tree/$'\\xff'; echo top > $'caf\\xe9'; echo z > tree/z; ln -s $MNT/tank tree/pool
     ln -s $MNT/tank/inner link; ln -s $MNT/tank pool; ln -s nowhere broken; ln -s nowhere $MNT/tank/plain; echo p > plain
     echo s > sealed/f; chmod 555 sealed
     cd tree; level=$(printf 'd%.0s' {1..200}); for each in {1..25}; do mkdir $level; cd -P $level; done; echo deep > bottom`,
    box.file('a'),
    long,
  );
  const names = [long, 'tree', 'caf\udce9', 'link', 'pool', 'broken', 'plain', 'sealed'];
  const dropped = ['link', 'broken', 'caf\udce9', 'plain'].map((name) => `${box.work}/${name}`);
  expect(await box.request('drop.inspect', { paths: dropped })).toMatchObject({ kind: 'other' });
  expect(await copyIn(box, ...names)).toHaveLength(names.length - 1);

  const read = `cat $1 nnn*' 2.txt' tree/$'\\xff' tree/z $'caf\\xe9' link 'plain 2' sealed/f`;
  expect(
    await box.sh(`cd $MNT/tank; { ${read}; readlink tree/pool broken plain; stat -c %a sealed; } | xargs`, long),
  ).toBe(`old new odd z top inner p s ${box.mnt}/tank nowhere nowhere 555`);
  expect((await box.request('service.state', {})).notices).toContain(
    'The copy into tank lacks 1 item: pool holds the pool’s own folder.',
  );
  expect(await box.sh('find $MNT/tank/tree -name bottom -execdir cat {} +')).toBe('deep');
  expect(await stagedIn(box)).toEqual([]);
  await expect(copyIn(box, 'pool')).rejects.toThrow('Nothing was copied: pool holds');
});

test('a copy that does not fit shows its sizes, and blocks no retry', async ({ box, app }) => {
  await box.sh('head -c 150M /dev/urandom > film');
  const confirm = app.sheet.locator('[type=submit]');
  const create = (size: number): Promise<unknown> =>
    box.request('action.run', {
      ...{ kind: 'createPool', pool: 'film', layout: 'stripe', compression: 'lz4' },
      ...{ devices: [{ path: `${box.work}/film.zpool`, size }], copyIn: [`${box.work}/film`] },
    });
  const leftBehind = (): Promise<string> => box.sh('ls; zpool list -Ho name');

  await test.step('the service refuses beforehand, or removes the empty pool', async () => {
    await expect(create(128 * MiB)).rejects.toThrow('The copy needs 150 MiB, and the pool would hold about');
    expect(await leftBehind()).toBe('film');
    await box.sh(
      `printf '#!/bin/sh\\necho "cp: error writing: No space left on device" >&2; exit 1' > ../bin/cp; chmod +x ../bin/cp`,
    );
    await expect(create(400 * MiB).finally(() => box.sh('rm ../bin/cp'))).rejects.toThrow(
      'ran out of space. The new pool was removed again.',
    );
    expect(await leftBehind()).toBe('film');
  });

  await test.step('into a new pool', async () => {
    await app.drop(`${box.work}/film`);
    await app.button('Copy once…').click();
    await app.fill('Size', '128 MiB');
    await expect(app.sheet).toContainText(
      /The copy needs 150 MiB, and the pool will hold about .* Make the pool larger/,
    );
    await app.shoot('copy-too-large');
    await expect(confirm).toBeDisabled();
    await app.isAccessible();
    await app.fill('Size', '350 MiB');
    await app.confirm();
    await box.sh('cmp film $MNT/film/film');
  });

  await test.step('into an open pool', async () => {
    await app.drop(`${box.work}/film`);
    await expect(app.sheet).toContainText(/The copy needs 150 MiB, and film has .* free\. Free up space/);
    await expect(confirm).toBeDisabled();
    await expect(box.request('files.copyIn', { pool: 'film', paths: [`${box.work}/film`] })).rejects.toThrow(
      'Nothing was copied',
    );
    expect(await box.sh('ls -A $MNT/film')).toBe('film');
  });
});

test('an image of 4 TiB is imported without a look at its holes', async ({ box }) => {
  const marks = [0, 16_383, 2 ** 41 + 1, 2 ** 42];
  await box.sh(
    `zpool create tank "$1"; for at in ${marks.join(' ')}; do printf mark | dd of=vm.raw bs=1 seek=$at conv=notrunc status=none; done
     poolbar volume import vm.raw tank/vm; poolbar volume export tank/vm back.raw`,
    box.file('a'),
  );
  const read = `for at in ${marks.join(' ')}; do dd if=back.raw bs=1 skip=$at count=4 status=none; done`;
  expect(await box.sh(`stat -c %s back.raw; ${read}`)).toBe(`${2 ** 42 + 4}\n${'mark'.repeat(4)}`);
  const bytesRead = await box.sh(`sed -n 's/^rchar: //p' /proc/$(lsof -t $POOLBAR_STATE_DIR/run/owner.lock)/io`);
  expect(Number(bytesRead)).toBeLessThan(200 * MiB);
});
