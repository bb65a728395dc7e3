import { basename, join } from 'node:path';
import type { Accelerator } from '../../contract/state';
import type { Architecture } from '../../platform/installation';
import { fitsAddress } from '../../platform/socket-address';
import { HUGE_PAGES, NODE_MB } from '../shared-memory';

export interface Hardware {
  architecture: Architecture;
  accelerator: Accelerator;
  cpuModel: string;
  memoryMb: number;
  cpus: number;
  /** Only a Linux host shares memory with the guest. */
  sharesMemory: boolean;
}

export interface Launch extends Hardware {
  name: string;
  imageFolder: string;
  qmpSocket: string;
  agentSocket: string;
  consoleLog: string;
}

/** Ports on the serial bus. QEMU reserves the first, the agent has the second, and each FUSE mount takes one. */
export const SERIAL_PORTS = 64;

/** In a QEMU option, a comma ends the value unless it is doubled. */
export const optionValue = (text: string): string => text.replaceAll(',', ',,');

/** QEMU works in the folder of its sockets, so a bare name does for a path that is too long for an address. */
export const addressForQemu = (socket: string): string => (fitsAddress(socket) ? socket : basename(socket));

function memoryArguments({ memoryMb, cpus, sharesMemory }: Hardware): string[] {
  if (!sharesMemory) return ['-m', `${memoryMb}`];
  // The guest keeps the memory that it was promised, part of it in the shared node. Huge pages start at even MiB.
  const totalMb = memoryMb + (memoryMb % 2) + 2 * HUGE_PAGES;
  return [
    ['-m', `${totalMb}`],
    ['-object', `memory-backend-ram,id=private,size=${totalMb - NODE_MB}M`],
    ['-object', `memory-backend-memfd,id=shared,size=${NODE_MB}M,share=on`],
    ['-numa', `node,memdev=private,cpus=0-${cpus - 1}`, '-numa', 'node,memdev=shared'],
  ].flat();
}

export function qemuArguments(launch: Launch): string[] {
  const arm = launch.architecture === 'arm64';
  const emulated = launch.accelerator === 'tcg';
  // The unpacked kernel starts sooner, but can't choose its own address at random.
  const kernel = emulated && !arm ? 'kernel.elf' : 'kernel';
  const kernelOptions = [
    `console=${arm ? 'ttyAMA0' : 'ttyS0'} loglevel=4 panic=-1`,
    // Disks announce themselves when plugged in; probing 256 empty targets only costs time.
    'scsi_mod.scan=manual cryptomgr.notests init_on_alloc=0',
    // The guest has no keyboard, and none of its programs is large enough to gain from huge pages.
    'i8042.nokbd i8042.noaux transparent_hugepage=never',
    // Only FIPS mode needs this source of randomness, which tests itself at each boot.
    'initcall_blacklist=jent_mod_init',
    // Nothing reads what these count or watch, and each wakes an idle guest.
    'nowatchdog psi=0 cgroup_disable=memory audit=0',
    // Freed memory goes back to the host in pieces of 32 KiB, not only of 2 MiB.
    'page_reporting.page_reporting_order=3',
    // Emulated processors don't speculate, and their timers are too uneven for the kernel's checks.
    ...(emulated ? ['mitigations=off no_timer_check tsc=reliable'] : []),
    // QEMU translates a program anew for each address that it is loaded at.
    ...(emulated ? ['norandmaps'] : []),
    ...(launch.sharesMemory ? [`hugepages=1:${HUGE_PAGES} hashdist=0 numa_balancing=disable`] : []),
  ];
  return [
    ['-name', `guest=${optionValue(launch.name)}`],
    ['-nodefaults', '-no-user-config', '-no-reboot', '-display', 'none'],
    ['-machine', arm ? 'virt' : 'q35,sata=off,smbus=off,vmport=off'],
    ['-accel', emulated ? 'tcg,thread=multi,tb-size=56' : launch.accelerator],
    ['-cpu', launch.cpuModel, '-smp', `${launch.cpus}`, ...memoryArguments(launch)],
    ['-kernel', join(launch.imageFolder, kernel), '-initrd', join(launch.imageFolder, 'initrd')],
    ['-append', kernelOptions.join(' ')],
    ['-drive', `if=none,id=root,format=raw,readonly=on,file=${optionValue(join(launch.imageFolder, 'root.erofs'))}`],
    ['-device', 'virtio-blk-pci,drive=root'],
    ['-device', 'virtio-scsi-pci,id=scsi'],
    ['-device', 'virtio-balloon-pci,free-page-reporting=on'],
    ['-netdev', 'user,id=net,restrict=on,ipv6=off', '-device', 'virtio-net-pci,netdev=net,romfile='],
    // With ioeventfd, QEMU's main loop would poll two descriptors for each port.
    ['-device', `virtio-serial-pci,id=serial,max_ports=${SERIAL_PORTS},ioeventfd=off`],
    ['-chardev', `socket,id=agent,server=on,wait=off,path=${optionValue(addressForQemu(launch.agentSocket))}`],
    ['-device', 'virtserialport,chardev=agent,name=poolbar.agent'],
    ['-chardev', `file,id=console,append=on,path=${optionValue(launch.consoleLog)}`, '-serial', 'chardev:console'],
    ['-chardev', `socket,id=qmp,server=on,wait=off,path=${optionValue(addressForQemu(launch.qmpSocket))}`],
    ['-qmp', 'chardev:qmp'],
  ].flat();
}
