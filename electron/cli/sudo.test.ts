import { expect, test } from 'vitest';
import { callerOfSudo } from './sudo';

test('root acts for a user only under their sudo, and with no state folder named', () => {
  const env = { SUDO_UID: '1000', SUDO_GID: '20' };
  expect(callerOfSudo(0, env)).toEqual({ uid: 1000, gid: 20 });
  expect(callerOfSudo(501, env)).toBeNull();
  const others = [
    { SUDO_UID: '0' },
    { SUDO_UID: '-1' },
    { SUDO_GID: '' },
    { POOLBAR_STATE_DIR: '/a' },
    { ZFSBOX_STATE_DIR: '/a' },
  ];
  for (const other of others) expect(callerOfSudo(0, { ...env, ...other })).toBeNull();
  expect(callerOfSudo(0, {})).toBeNull();
});
