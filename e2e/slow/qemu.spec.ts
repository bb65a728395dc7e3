import { readFileSync } from 'node:fs';
import { killAmidWrites } from '../support/crash';
import { expect, test } from '../support/fixtures';
import { runMainJob } from '../support/main-job';
import { useQemuOf } from '../support/newer-qemu';

for (const [name, suite, version] of [
  ['QEMU 10', 'trixie', /version 10\./],
  ['the newest QEMU', 'trixie-backports', /version 1[1-9]\./],
]) {
  test(`${name} does the main job, resumes, plugs disks in and survives a kill`, async ({ newInstall }) => {
    const own = newInstall();
    const logOf = (file) => readFileSync(`${own.state}/logs/${file}`, 'utf8');
    const bootId = () => own.sh('poolbar exec -- busybox dmesg | sed -n 1,200p | cksum');
    await useQemuOf(own, suite);
    expect(await own.sh('newer-qemu --version')).toMatch(version);
    await runMainJob(own);

    await test.step('a resume', async () => {
      const before = await bootId();
      expect(await own.sh('poolbar stop; poolbar start; cat $MNT/tank/f')).toBe('new');
      // Only an emulated guest is saved. A resumed one has the first one's boot messages, to the microsecond.
      const isEmulated = (await own.status()).vm.accelerator === 'tcg';
      expect((await bootId()) === before).toBe(isEmulated);
      expect(logOf('service.log')).not.toContain('keeps its pages of zeros');
    });

    await test.step('a disk is plugged in, and another taken out', async () => {
      await own.sh(
        'zpool attach -w tank "$PWD/tank.zpool" "$1"; zpool detach tank "$PWD/tank.zpool"',
        own.file('b', 2 ** 30),
      );
      expect(await own.attached()).toEqual(['b']);
    });

    await test.step('a file that is deleted while open is saved', async () => {
      expect(await own.sh('rm b; poolbar stop; poolbar start; cat $MNT/tank/f')).toBe('new');
    });

    await test.step('a kill', async () => {
      const writes = await killAmidWrites(own, 1);
      await expect.poll(async () => (await own.status()).pools[0]?.mount, { timeout: 120_000 }).toBeTruthy();
      await writes.verify();
      expect(await own.sh('zpool scrub -w tank; zpool status -x')).toBe('all pools are healthy');
    });
    expect(logOf('vm.log')).not.toMatch(/deprecated|warning:/);
  });
}
