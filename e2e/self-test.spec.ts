import { existsSync } from 'node:fs';
import { expect, test } from './support/fixtures';

test('the self-test reports each step, and leaves the install alone', async ({ newInstall }) => {
  const own = newInstall();
  expect(await own.sh('poolbar doctor --self-test')).toMatch(
    /machine: (software emulation|KVM|HVF)[^]*writes \d+ MB\/s[^]*ok +Survive a killed[^]*ok +Back up.*\nThe self-test passed\.$/,
  );
  expect(existsSync(`${own.state}/pools.json`)).toBe(false);
  // QEMU takes longer to fail than a step may take.
  await own.sh(`printf '#!/bin/sh\\n[ "$1" = --version ] || sleep 7\\n' > slow-qemu; chmod +x slow-qemu`);
  const { status, stdout } = await own.attempt(
    'LINUX_QEMU_QEMU_BIN=$PWD/slow-qemu POOLBAR_SELF_TEST_SECONDS=4 poolbar doctor --self-test',
  );
  expect([status, stdout]).toEqual([
    1,
    expect.stringMatching(/failed +Start the virtual machine: It did not end within 4 seconds[^]*The self-test failed/),
  ]);
});
