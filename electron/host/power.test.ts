import { expect, test } from 'vitest';
import { runOnBattery } from './power';

const battery = (status, scope = '') => ({ type: 'Battery', scope, online: '', status });
const charger = (online) => ({ type: 'Mains', scope: '', online, status: '' });

test.each([
  ['a desktop', [], false],
  ['a desktop with a wireless mouse', [battery('Discharging', 'Device')], false],
  ['a laptop that is unplugged', [charger('0'), battery('Discharging')], true],
  ['a laptop on a weak charger', [charger('1'), battery('Discharging')], false],
  ['a full laptop', [battery('Full')], false],
])('%s', (_, supplies, isOnBattery) => expect(runOnBattery(supplies)).toBe(isOnBattery));
