import { existsSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { sleep } from '../common/async';
import { messageOf } from '../common/errors';
import type { Accelerator } from '../contract/state';
import { log, passOver } from '../platform/log';
import { system } from '../platform/system';
import type { Agent } from './agent';
import { Guest } from './guest';
import type { Launch } from './qemu/arguments';
import { greetAgent, lastWords, launchQemu, regreetAgent, type QemuProcess } from './qemu/launch';
import {
  bestProcessor,
  brokenHypervisorRecord,
  emulatedProcessor,
  failedHypervisorLog,
  keepLogAs,
} from './qemu/processor';
import type { Qmp } from './qemu/qmp';
import { findQemu, readImage } from './qemu/requirements';
import { continueWhenLoaded, savedStatePath, saveState } from './qemu/saved-state';

const EMULATED_ATTEMPTS = 3;
const RESUME_SECONDS = 15;

export type Step = <T>(title: string, work: () => Promise<T> | T) => Promise<T>;

export interface BootOptions extends Pick<Launch, 'imageFolder' | 'name' | 'memoryMb' | 'cpus'> {
  bootSeconds: number;
  cold: boolean;
}

interface Owner {
  paths: Pick<Launch, 'qmpSocket' | 'agentSocket' | 'consoleLog'>;
  runFolder: string;
  onLaunch(qemu: QemuProcess, accelerator: Accelerator, imageId: string): void;
  endQemu(): Promise<void>;
}

class HypervisorFailure extends Error {}

/** QEMU halts, and does not exit, when its hypervisor can't run an instruction. */
async function hypervisorFailure(qmp: Qmp): Promise<never> {
  while ((await qmp.execute<{ status: string }>('query-status')).status !== 'internal-error') {
    await new Promise((stopped) => qmp.once('STOP', stopped));
  }
  throw new HypervisorFailure('The hypervisor could not run the guest.');
}

/** Brings up a guest that belongs to nobody yet: resumed if possible, and on the fastest processor that works. */
export async function bootGuest(options: BootOptions, step: Step, owner: Owner): Promise<Guest> {
  const { id, architecture } = await step('Finding the guest image', () => readImage(options.imageFolder));
  const program = await step('Finding QEMU', () => findQemu(architecture));
  const { runFolder } = owner;

  const begin = async (launch: Launch, savedState?: string): Promise<QemuProcess> => {
    const qemu = await launchQemu(program, launch, savedState);
    owner.onLaunch(qemu, launch.accelerator, id);
    return qemu;
  };
  const greet = (launch: Launch, seconds: number): Promise<Agent> =>
    greetAgent(launch.agentSocket, seconds).catch((error) => {
      throw new Error(`${messageOf(error)} Its last words: ${lastWords(launch.consoleLog)}`);
    });

  const resume = async (launch: Launch, savedState: string): Promise<Guest | null> => {
    try {
      const qemu = await begin(launch, savedState);
      await continueWhenLoaded(qemu);
      return new Guest(qemu.qmp, await greet(launch, RESUME_SECONDS), runFolder);
    } catch (error) {
      log(`The saved guest did not resume, so it is deleted: ${messageOf(error)}`);
      await owner.endQemu();
      await rm(savedState, { force: true });
      return null;
    }
  };

  const bootOn = async (launch: Launch): Promise<Guest> => {
    const savedState = savedStatePath(program, id, launch);
    if (savedState && !options.cold && existsSync(savedState)) {
      const resumed = await step('Resuming the guest', () => resume(launch, savedState));
      if (resumed) return resumed;
    }
    const qemu = await step('Starting QEMU', () => begin(launch));
    const { qmp } = qemu;
    const agent = await step('Booting Linux and loading ZFS', () => {
      const greeted = greet(launch, options.bootSeconds);
      // A QEMU that exits is better explained by the greeting's failure.
      const halted = hypervisorFailure(qmp).catch((error) =>
        error instanceof HypervisorFailure ? Promise.reject(error) : greeted,
      );
      return Promise.race([greeted, halted]);
    });
    const guest = new Guest(qmp, agent, runFolder);
    if (!savedState || existsSync(savedState)) return guest;
    await step('Saving the guest for faster starts', async () => {
      await guest.run(['prepare-to-save']).catch(passOver('Shrinking the guest'));
      // The guest must have seen us hang up, as it will find nobody there when it is resumed.
      agent.close();
      await sleep(200);
      await saveState(qemu, savedState, join(runFolder, 'save.sock')).catch(passOver('Saving the guest'));
    });
    return new Guest(qmp, await regreetAgent(launch.agentSocket), runFolder);
  };

  const { sharesMemory } = system;
  const best: Launch = { ...options, ...owner.paths, architecture, sharesMemory, ...bestProcessor(architecture) };
  await rm(failedHypervisorLog(), { force: true });
  if (best.accelerator !== 'tcg') {
    try {
      return await bootOn(best);
    } catch (error) {
      log(`The guest did not start with ${best.accelerator}: ${messageOf(error)}`);
      // A hypervisor can be present and still unusable, as inside another virtual machine.
      await keepLogAs(
        error instanceof HypervisorFailure ? brokenHypervisorRecord() : failedHypervisorLog(),
        best.consoleLog,
      );
      await owner.endQemu();
    }
  }
  for (let attempt = 1; ; attempt++) {
    try {
      return await bootOn({ ...best, ...emulatedProcessor(architecture) });
    } catch (error) {
      // QEMU's emulation of several processors now and then crashes a kernel that is patching its own code.
      if (attempt === EMULATED_ATTEMPTS || !/panic/.test(messageOf(error))) throw error;
      log(`The guest crashed while booting: ${messageOf(error)}`);
      await owner.endQemu();
    }
  }
}
