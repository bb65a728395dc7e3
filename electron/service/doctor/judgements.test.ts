import { expect, test } from 'vitest';
import { judgeAcceleration, judgeMacRoute } from './judgements';

test('a hypervisor that failed at the last start is not reported as in use', () => {
  const mac = { onMac: true, accelerator: 'hvf', broken: null, failed: null };
  expect(judgeAcceleration(mac)).toBe('HVF');
  expect(() => judgeAcceleration({ ...mac, failed: '/log' })).toThrow(/emulation.*HVF failed.*\/log/);
  expect(() => judgeAcceleration({ ...mac, accelerator: 'tcg', broken: '/record' })).toThrow('delete /record');
  expect(() => judgeAcceleration({ ...mac, accelerator: 'tcg' })).toThrow('no hypervisor');
});

test('one mount over the port is enough for a warning', () => {
  expect(judgeMacRoute(['</run/nfs.sock>:/a'])).toContain('over the private socket');
  expect(() => judgeMacRoute(['</run/nfs.sock>:/a', '127.0.0.1:/b'])).toThrow('other accounts');
  expect(judgeMacRoute([])).toContain('no pool');
});
