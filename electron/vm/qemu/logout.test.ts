import { expect, test } from 'vitest';
import { isInAppScope } from './logout';

const USER = '0::/user.slice/user-1000.slice';

test.each([
  [`${USER}/user@1000.service/app.slice/app-gnome-poolbar-4242.scope`, true],
  [`${USER}/user@1000.service/app.slice/app-poolbar@autostart.service`, true],
  [`${USER}/user@1000.service/app.slice/poolbar.service`, false],
  [`${USER}/session-2.scope`, false],
  ['0::/system.slice/poolbar.service', false],
  ['0::/', false],
])('QEMU leaves %s: %s', (cgroup, leaves) => {
  expect(isInAppScope(`${cgroup}\n`)).toBe(leaves);
});
