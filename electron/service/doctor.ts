import { messageOf } from '../contract/errors';
import { bundled, runtime, version } from '../contract/installation';
import { stateFolder } from '../contract/locations';
import { Helper } from '../host/helper';
import { mountAbilities, planMounts } from '../host/mount-plan';
import { onMac, runOnHost } from '../host/run';
import { bestProcessor, findQemu, readImage } from '../vm/requirements';
import { Configuration } from './configuration';
import { prepareStateFolder } from './state-folder';

interface Check {
  name: string;
  /** Poolbar works without it, less well. */
  optional?: true;
  /** Returns what it found, or throws how to meet the requirement. */
  run(): Promise<string> | string;
}

const architecture = process.arch === 'arm64' ? 'arm64' : 'amd64';
const helperAllowed = (): Promise<boolean> => new Helper(bundled('poolbar-helper')).isAllowed();

const CHECKS: Check[] = [
  { name: 'State folder', run: () => (prepareStateFolder(), stateFolder()) },
  {
    name: 'QEMU',
    run: async () => (await runOnHost(findQemu(architecture), ['--version'])).split('\n')[0] ?? '',
  },
  {
    name: 'Guest image',
    run() {
      const image = readImage(runtime().image);
      return `OpenZFS ${image.zfs} for ${image.architecture}`;
    },
  },
  {
    name: 'Acceleration',
    optional: true,
    run() {
      const { accelerator } = bestProcessor(architecture);
      if (accelerator !== 'tcg') return accelerator.toUpperCase();
      const advice = onMac ? 'This Mac offers no hypervisor.' : 'Turn on virtualisation and join the kvm group.';
      throw new Error(`Software emulation works, but is slow. ${advice}`);
    },
  },
  {
    name: 'Mount helper',
    optional: true,
    async run() {
      if (await helperAllowed()) return 'allowed';
      throw new Error('Not installed. NFS mounts and real disks need it: "poolbar helper install".');
    },
  },
  {
    name: 'Host mounts',
    async run() {
      const { mounts, mountRoot } = new Configuration(console.error).effective;
      const { root, transport } = planMounts(mounts, mountRoot, await mountAbilities(await helperAllowed()));
      if (transport !== 'none') return `over ${transport.toUpperCase()}, in ${root}`;
      if (mounts === 'none') return 'turned off';
      const fuse = onMac
        ? ''
        : ', or install sshfs ("sudo apt install sshfs") and make sure that you can open /dev/fuse';
      throw new Error(`Neither NFS nor FUSE is usable. Run "poolbar helper install"${fuse}.`);
    },
  },
];

/** Prints each requirement, and returns whether all that are needed are met. */
export async function doctor(): Promise<boolean> {
  console.log(`Poolbar ${version()} on ${process.platform} ${process.arch}, Node ${process.versions.node}`);
  let healthy = true;
  for (const { name, optional, run } of CHECKS) {
    try {
      console.log(`ok       ${name}: ${await run()}`);
    } catch (error) {
      console.log(`${optional ? 'note   ' : 'missing'}  ${name}: ${messageOf(error)}`);
      healthy &&= optional === true;
    }
  }
  return healthy;
}
