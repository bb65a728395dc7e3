import { readFile } from 'node:fs/promises';
import { release } from 'node:os';
import { within } from '../../common/async';
import { messageOf } from '../../common/errors';
import { runOnHost } from '../../host/exec';
import { exists } from '../../host/files/io';
import { Helper } from '../../host/helper/client';
import { mountAbilities } from '../../host/mounts/choose-method';
import { resticVersion } from '../../host/restic/program';
import { onMac, userId } from '../../host/user';
import { ServiceConnection } from '../../platform/client';
import { INSTALLED_HELPER, SYSTEM_MOUNT_ROOT } from '../../platform/helper';
import { bundled, hostArchitecture, imageFolder, version } from '../../platform/installation';
import { runFolder, stateFolder } from '../../platform/locations';
import { findProgram } from '../../platform/programs';
import { system } from '../../platform/system';
import { recordedNfsMounts } from '../../storage/mounts/host-mounts';
import { flushLibraryIn } from '../../vm/qemu/flush-library';
import { bestProcessor, brokenHypervisorRecord, failedHypervisorLog } from '../../vm/qemu/processor';
import { findQemu, readImage } from '../../vm/qemu/requirements';
import { Configuration } from '../configuration';
import { prepareStateFolder } from '../process/state-folder';
import { judgeAcceleration, judgeFlushLibrary, judgeMacRoute } from './judgements';

interface Check {
  name: string;
  /** Poolbar works without it, less well. */
  optional?: true;
  /** Returns what it found, or throws how to meet the requirement. */
  run(): Promise<string> | string;
}

const CHECK_MS = 60_000;

const helperAllowed = (): Promise<boolean> => new Helper(bundled('poolbar-helper')).isAllowed();

const anyUserHasReservedPorts = async (): Promise<boolean> =>
  Number(await readFile('/proc/sys/net/ipv4/ip_unprivileged_port_start', 'utf8')) < 1024;

const CHECKS: Check[] = [
  {
    name: 'State folder',
    run() {
      prepareStateFolder();
      return stateFolder();
    },
  },
  {
    name: 'QEMU',
    run: async () => (await runOnHost(findQemu(hostArchitecture), ['--version'])).split('\n')[0] ?? '',
  },
  // Pools work without it.
  { name: 'restic', optional: true, run: async () => `version ${await resticVersion()}` },
  {
    name: 'SMART',
    optional: true,
    run() {
      if (findProgram('smartctl')) return 'smartctl is installed';
      throw new Error('Real disks show their own health only if the package smartmontools is installed.');
    },
  },
  {
    name: 'Guest image',
    run() {
      const image = readImage(imageFolder());
      return `OpenZFS ${image.zfs} for ${image.architecture}`;
    },
  },
  {
    name: 'Acceleration',
    optional: true,
    async run() {
      const { accelerator } = bestProcessor(hostArchitecture);
      const ifThere = async (path: string): Promise<string | null> => ((await exists(path)) ? path : null);
      const failures = {
        broken: await ifThere(brokenHypervisorRecord()),
        failed: await ifThere(failedHypervisorLog()),
      };
      return judgeAcceleration({ onMac, accelerator, ...failures });
    },
  },
  {
    name: 'Flushes',
    optional: true,
    async run() {
      if (system.fsyncReachesDrive) return 'they reach the drives';
      const status = await (await ServiceConnection.open())?.request('service.status', {});
      return judgeFlushLibrary(await exists(flushLibraryIn(imageFolder())), status?.vm);
    },
  },
  {
    name: 'Mount helper',
    optional: true,
    async run() {
      if (!(await helperAllowed()))
        throw new Error(`Not installed. Real disks and ${SYSTEM_MOUNT_ROOT} need it: "poolbar helper install".`);
      if (userId === 0 || (await readFile(INSTALLED_HELPER)).equals(await readFile(bundled('poolbar-helper'))))
        return 'allowed';
      throw new Error('It is from another version of Poolbar. "poolbar helper install" updates it.');
    },
  },
  {
    name: 'Host mounts',
    async run() {
      const configuration = new Configuration(console.error);
      const { root, transport } = await configuration.mountPlan(await mountAbilities(await helperAllowed()));
      if (transport !== 'none') return `over ${transport.toUpperCase()}, in ${root}`;
      if (configuration.effective.mounts === 'none') return 'turned off';
      if (system.tools === 'mac') throw new Error('FUSE is chosen, but macFUSE and sshfs are not installed.');
      const fuse = 'install the package fuse3 and make sure that you can open /dev/fuse';
      throw new Error(`Neither NFS nor FUSE is usable. Run "poolbar helper install", or ${fuse}.`);
    },
  },
  {
    name: 'NFS and other users',
    optional: true,
    async run() {
      if (system.nfsRoute === 'socket')
        return judgeMacRoute((await recordedNfsMounts(runFolder(), console.error)).map(({ source }) => source));
      if (!(await anyUserHasReservedPorts())) return 'only root can connect';
      throw new Error(
        'Any account on this computer can use a reserved port, and so reach pools that are served over NFS.',
      );
    },
  },
];

interface Outcome {
  name: string;
  state: 'ok' | 'note' | 'missing';
  text: string;
}

async function outcomeOf({ name, optional, run }: Check): Promise<Outcome> {
  try {
    const text = await within(CHECK_MS, Promise.resolve(run()), () => new Error('The check did not end.'));
    return { name, state: 'ok', text };
  } catch (error) {
    return { name, state: optional ? 'note' : 'missing', text: messageOf(error) };
  }
}

/** Prints each requirement, and returns whether all that are needed are met. */
export async function doctor(print: (line: string) => void = console.log): Promise<boolean> {
  print(`Poolbar ${version()} on ${process.platform} ${release()} ${process.arch}, Node ${process.versions.node}`);
  let healthy = true;
  for (const check of CHECKS) {
    const { name, state, text } = await outcomeOf(check);
    print(`${state.padEnd(7)}  ${name}: ${text}`);
    healthy &&= state !== 'missing';
  }
  return healthy;
}

export async function doctorAsJson(): Promise<boolean> {
  const checks: Outcome[] = [];
  for (const check of CHECKS) checks.push(await outcomeOf(check));
  const ok = checks.every(({ state }) => state !== 'missing');
  console.log(JSON.stringify({ ok, version: version(), checks }, null, 2));
  return ok;
}
