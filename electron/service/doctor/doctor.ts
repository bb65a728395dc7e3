import { existsSync, readFileSync } from 'node:fs';
import { release } from 'node:os';
import { messageOf } from '../../common/errors';
import { Helper } from '../../host/helper';
import { mountAbilities } from '../../host/mount-plan';
import { onMac, runOnHost, userId } from '../../host/run';
import { INSTALLED_HELPER } from '../../platform/helper';
import { bundled, hostArchitecture, imageFolder, version } from '../../platform/installation';
import { stateFolder } from '../../platform/locations';
import { bestProcessor, brokenHypervisorRecord } from '../../vm/processor';
import { findQemu, readImage } from '../../vm/requirements';
import { Configuration } from '../configuration';
import { prepareStateFolder } from '../process/state-folder';

interface Check {
  name: string;
  /** Poolbar works without it, less well. */
  optional?: true;
  /** Returns what it found, or throws how to meet the requirement. */
  run(): Promise<string> | string;
}

const helperAllowed = (): Promise<boolean> => new Helper(bundled('poolbar-helper')).isAllowed();

/** macOS only guards the reserved ports of a named address, not those of the wildcard. */
const anyUserHasReservedPorts = (): boolean =>
  onMac || Number(readFileSync('/proc/sys/net/ipv4/ip_unprivileged_port_start', 'utf8')) < 1024;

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
    run() {
      const { accelerator } = bestProcessor(hostArchitecture);
      if (accelerator !== 'tcg') return accelerator.toUpperCase();
      const absent = onMac ? 'This Mac offers no hypervisor.' : 'Turn on virtualisation and join the kvm group.';
      const broken = `The hypervisor could not run the guest. To try it again, delete ${brokenHypervisorRecord()}.`;
      const advice = existsSync(brokenHypervisorRecord()) ? broken : absent;
      throw new Error(`Software emulation works, but is slow. ${advice}`);
    },
  },
  {
    name: 'Mount helper',
    optional: true,
    async run() {
      if (!(await helperAllowed()))
        throw new Error('Not installed. NFS mounts and real disks need it: "poolbar helper install".');
      if (userId === 0 || readFileSync(INSTALLED_HELPER).equals(readFileSync(bundled('poolbar-helper'))))
        return 'allowed';
      throw new Error('It is from another version of Poolbar. "poolbar helper install" updates it.');
    },
  },
  {
    name: 'Host mounts',
    async run() {
      const configuration = new Configuration(console.error);
      const { root, transport } = configuration.mountPlan(await mountAbilities(await helperAllowed()));
      if (transport !== 'none') return `over ${transport.toUpperCase()}, in ${root}`;
      if (configuration.effective.mounts === 'none') return 'turned off';
      const fuse = onMac
        ? ''
        : ', or install FUSE ("sudo apt install fuse3") and make sure that you can open /dev/fuse';
      throw new Error(`Neither NFS nor FUSE is usable. Run "poolbar helper install"${fuse}.`);
    },
  },
  {
    name: 'NFS and other users',
    optional: true,
    run() {
      if (!anyUserHasReservedPorts()) return 'only root can connect';
      throw new Error(
        'Any account on this computer can use a reserved port, and so reach pools that are served over NFS.',
      );
    },
  },
];

/** Prints each requirement, and returns whether all that are needed are met. */
export async function doctor(print: (line: string) => void = console.log): Promise<boolean> {
  print(`Poolbar ${version()} on ${process.platform} ${release()} ${process.arch}, Node ${process.versions.node}`);
  let healthy = true;
  for (const { name, optional, run } of CHECKS) {
    try {
      print(`ok       ${name}: ${await run()}`);
    } catch (error) {
      print(`${optional ? 'note   ' : 'missing'}  ${name}: ${messageOf(error)}`);
      healthy &&= optional === true;
    }
  }
  return healthy;
}
