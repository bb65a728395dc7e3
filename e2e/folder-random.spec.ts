import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { descriptorProgram, runDescriptorProgram } from './support/descriptor-operations';
import { fileOperation, perform, treeOf } from './support/file-operations';
import { expect, test } from './support/fixtures';
import { sudo } from './support/install';
import { installSanitized } from './support/sanitized';
import './support/seed';

const { seed } = fc.readConfigureGlobal();
const ROUNDS = Number(process.env.ROUNDS ?? 8);
const OPERATIONS_A_ROUND = 250;
const DESCRIPTOR_OPERATIONS_A_ROUND = 80;

test('random file operations, snapshots and rollbacks give the same results as on a local disk', async ({ box }) => {
  await installSanitized(box, 'guest/file-server', '/.poolbar/bin/file-server');
  await box.sh(
    `zpool create tank "$1"; zfs create tank/child; mkdir -p local/child; ${sudo} mount -t tmpfs -o uid=$UID,mode=755 child local/child`,
    box.file('a', 2 ** 30),
  );
  box.afterTest(() => box.sh(`${sudo} umount local/child`));
  const pool = `${box.mnt}/tank`;
  const local = `${box.work}/local`;
  const operations = fc.sample(fileOperation, ROUNDS * OPERATIONS_A_ROUND);
  const programs = fc.sample(descriptorProgram(DESCRIPTOR_OPERATIONS_A_ROUND), ROUNDS);
  let successes = 0;

  for (let round = 0; round < ROUNDS; round++) {
    await test.step(`round ${round}`, async () => {
      for (const operation of operations.splice(0, OPERATIONS_A_ROUND)) {
        const wanted = perform(local, operation);
        // All datasets are one mount, so the host's kernel can name another fault of a move between them first.
        const allowed =
          wanted.error === 'EXDEV' ? { error: expect.stringMatching(/^E(XDEV|NOENT|NOTDIR|ISDIR|PERM)$/) } : wanted;
        expect(perform(pool, operation), JSON.stringify(operation)).toEqual(allowed);
        successes += wanted.error ? 0 : 1;
      }
      const wanted = await runDescriptorProgram(box, local, programs[round]);
      expect(await runDescriptorProgram(box, pool, programs[round])).toEqual(wanted);
      // The host's cache would show a mapped page in its place even if ZFS had put it elsewhere.
      const checksums = 'cd "$0"; for file in *open child/open; do [ ! -e "$file" ] || cksum "$file"; done';
      expect(await box.sh('poolbar exec -- sh -c "$1" "$2"', checksums, pool)).toBe(
        await box.sh('sh -c "$1" "$2"', checksums, local),
      );
      if (round % 2 === 0) await box.sh(`zfs snapshot -r tank@${round}; rm -rf saved; cp -a local saved`);
      else {
        expect(treeOf(`${pool}/child/.zfs/snapshot/${round - 1}`)).toEqual(treeOf(`${box.work}/saved/child`));
        await box.sh(`zfs rollback tank@${round - 1}; zfs rollback tank/child@${round - 1}
          find local -mindepth 1 ! -path local/child -delete; cp -a saved/. local`);
      }
      expect(treeOf(pool)).toEqual(treeOf(local));
    });
  }
  expect(successes).toBeGreaterThan(ROUNDS * 30);
  expect(readFileSync(`${box.state}/logs/vm.log`, 'utf8')).not.toMatch(/Sanitizer|runtime error/);
});

test('garbled requests and replies upset neither the file server nor the relay', async ({ box }) => {
  await box.sh(
    'zpool create tank "$1"; zfs create -o quota=50M tank/fuzzed; zfs snapshot tank/fuzzed@s',
    box.file('a'),
  );
  for (const fuzzer of ['fuzz-relay', 'fuzz-known', 'fuzz-server'])
    await installSanitized(box, fuzzer, `/tmp/${fuzzer}`);
  expect(parseInt(await box.sh(`poolbar exec -- /tmp/fuzz-relay ${seed} ${ROUNDS * 40}`))).toBeGreaterThan(100);
  expect(parseInt(await box.sh(`poolbar exec -- /tmp/fuzz-known ${seed} ${ROUNDS * 30_000}`))).toBeGreaterThan(100);
  const fuzzing = `poolbar exec -- env ASAN_OPTIONS=detect_leaks=0 /tmp/fuzz-server ${seed} ${ROUNDS * 4000} $MNT/tank/fuzzed`;
  expect(parseInt(await box.sh(fuzzing))).toBeGreaterThan(500);
  expect(await box.sh('ls -A $MNT/tank')).toBe('fuzzed');
});
