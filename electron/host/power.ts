import { readdir, readFile } from 'node:fs/promises';
import { ifMissing } from '../common/errors';
import { macTool, system } from '../platform/system';
import { runOnHost } from './exec';

const SUPPLIES = '/sys/class/power_supply';

export interface Supply {
  type: string;
  /** "Device" for the battery of a mouse or a headset. */
  scope: string;
  online: string;
  status: string;
}

/** A battery also discharges under a charger that is too weak, so a supply that is online decides. */
export function runOnBattery(supplies: readonly Supply[]): boolean {
  const own = supplies.filter(({ scope }) => scope !== 'Device');
  const isFed = own.some(({ type, online }) => type !== 'Battery' && online === '1');
  return !isFed && own.some(({ type, status }) => type === 'Battery' && status === 'Discharging');
}

async function readSupply(name: string): Promise<Supply> {
  const read = async (file: string): Promise<string> =>
    (await readFile(`${SUPPLIES}/${name}/${file}`, 'utf8').catch(ifMissing(''))).trim();
  return {
    type: await read('type'),
    scope: await read('scope'),
    online: await read('online'),
    status: await read('status'),
  };
}

export async function isOnBattery(): Promise<boolean> {
  if (system.tools === 'mac')
    return (await runOnHost(macTool('/usr/bin/pmset'), ['-g', 'batt'])).includes("'Battery Power'");
  return runOnBattery(await Promise.all((await readdir(SUPPLIES).catch(ifMissing([]))).map(readSupply)));
}
