import { spawn } from 'node:child_process';
import { closeSync, createReadStream, existsSync, openSync, readFileSync, renameSync, rmSync } from 'node:fs';
import type { Socket } from 'node:net';
import { dirname } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { sleep, until, within } from '../../common/async';
import { PoolbarError } from '../../common/errors';
import { lines } from '../../common/text';
import { connectTo } from '../../platform/client';
import { passOver } from '../../platform/log';
import { system } from '../../platform/system';
import { Agent } from '../agent';
import { qemuArguments, type Launch } from './arguments';
import { flushesReachDrives, flushLibraryIn, variablesToLoad } from './flush-library';
import { wordsBeforeQemu } from './logout';
import { Qmp } from './qmp';

export interface QemuProcess {
  pid: number;
  qmp: Qmp;
  flushesReachDrives: boolean;
}

/** The last words in the log that QEMU and the guest's console share. */
export function lastWords(log: string): string {
  const recent = existsSync(log) ? lines(readFileSync(log, 'utf8').replaceAll('\r', '')) : [];
  return recent.findLast((line) => /panic|^qemu/i.test(line)) ?? recent.at(-1) ?? 'It wrote nothing.';
}

/** Later versions of QEMU refuse the descriptor of a regular file. */
function feed(savedState: string, qemu: Socket): void {
  pipeline(createReadStream(savedState, { highWaterMark: 4 << 20 }), qemu).catch(passOver('Loading the saved guest'));
}

/** Starts QEMU in a session of its own, so that it outlives us. */
async function spawnQemu(
  program: string,
  launch: Launch,
  variables: NodeJS.ProcessEnv,
  savedState?: string,
): Promise<QemuProcess> {
  for (const socket of [launch.qmpSocket, launch.agentSocket]) rmSync(socket, { force: true });
  if (existsSync(launch.consoleLog)) renameSync(launch.consoleLog, `${launch.consoleLog}.1`);
  const resuming = savedState ? ['-incoming', 'fd:3'] : [];
  const [first = '', ...args] = [
    ...(await wordsBeforeQemu(launch.imageFolder)),
    program,
    ...qemuArguments(launch),
    ...resuming,
  ];
  const log = openSync(launch.consoleLog, 'a', 0o600);
  const child = spawn(first, args, {
    cwd: dirname(launch.qmpSocket),
    detached: true,
    // Linux would merge an idle guest's pages into huge ones, and so fill the holes that the balloon has given back.
    env: { ...process.env, ...variables, ...(launch.accelerator === 'tcg' && { POOLBAR_SMALL_PAGES: '1' }) },
    stdio: ['ignore', log, log, savedState ? 'pipe' : 'ignore'],
  });
  closeSync(log);
  child.unref();
  if (savedState) feed(savedState, child.stdio[3] as Socket);
  let ended = false;
  const end = (): boolean => (ended = true);
  child.once('exit', end).once('error', end);

  let socket: Socket | null = null;
  await until(async () => ended || (socket = await connectTo(launch.qmpSocket)) !== null, 30_000);
  const qmp = socket && (await Qmp.over(socket).catch(passOver('Greeting QEMU', null)));
  if (qmp && child.pid)
    return { pid: child.pid, qmp, flushesReachDrives: await flushesReachDrives(launch.consoleLog, child.pid) };
  await until(() => ended, 1000);
  child.kill('SIGKILL');
  throw new PoolbarError('guest', `QEMU exited: ${lastWords(launch.consoleLog)}`);
}

/** Starts QEMU, with the flush library where it needs one. A Mac's loader ends a program whose library does not fit it. */
export async function launchQemu(program: string, launch: Launch, savedState?: string): Promise<QemuProcess> {
  const library = flushLibraryIn(launch.imageFolder);
  const withLibrary =
    !system.fsyncReachesDrive &&
    existsSync(library) &&
    (await spawnQemu(program, launch, variablesToLoad(library), savedState).catch(
      passOver('Starting QEMU with the flush library'),
    ));
  return withLibrary || spawnQemu(program, launch, {}, savedState);
}

/** Connects to the agent, and waits for it as long as `seconds`. */
export async function greetAgent(path: string, seconds: number): Promise<Agent> {
  const socket = await connectTo(path);
  if (!socket) throw new PoolbarError('guest', 'QEMU has exited.');
  const agent = new Agent(socket);
  const silent = (): Error => new PoolbarError('guest', `The guest did not answer within ${seconds} seconds.`);
  try {
    await within(seconds * 1000, agent.greeted, silent);
    return agent;
  } catch (error) {
    agent.close();
    throw error;
  }
}

/** An earlier owner may have died in the middle of a message. Hanging up makes the agent start afresh. */
export async function regreetAgent(path: string): Promise<Agent> {
  for (const seconds of [2, 10]) {
    const agent = await greetAgent(path, seconds).catch(passOver('Greeting the guest', null));
    if (agent) return agent;
    await sleep(300);
  }
  return greetAgent(path, 45);
}
