import { expect } from '@playwright/test';
import { lines } from '../../electron/common/text';
import type { Install } from './install';

/** A place in a long operation, given by a program that it runs. */
export interface Point {
  program: string;
  /** The program runs on the host, and not in the guest. */
  onHost?: boolean;
  /** A shell pattern for its arguments. */
  args?: string;
  /** Which of the matching runs is meant. */
  nth?: number;
  when: 'before' | 'after' | 'amid input' | 'amid output';
  /** How much passes before a pause amid a stream. */
  bytes?: number;
}

export type Victim = 'guest' | 'service';

/** Stands in for a program, and holds one run of it at a point until the file `open` appears in `gate`. */
function gateScript({ args = '*', nth = 1, when, bytes = 1 << 20 }: Point, gate: string): string {
  const real = '"$real" "$@"';
  const held = {
    before: `pause; exec ${real}`,
    after: `${real}; status=$?; pause; exit $status`,
    'amid input': `{ head -c ${bytes}; pause; cat; } | ${real}`,
    'amid output': `${real} | { head -c ${bytes}; pause; cat; }`,
  }[when];
  return `#!/bin/sh
    read -r real < ${gate}/real
    case "$*" in ${args.replaceAll(' ', '\\ ')}) ;; *) exec ${real} ;; esac
    run=1; until mkdir ${gate}/$run 2>/dev/null; do run=$((run + 1)); done
    [ $run = ${nth} ] || exec ${real}
    pause() { echo $$ > ${gate}/reached; until [ -e ${gate}/open ]; do sleep 0.1; done; }
    ${held}`;
}

let gates = 0;

export interface Gate {
  /** Resolves to the pid of the program that is held. Rejects if `work` ends without coming to the point. */
  reachedBy(work: Promise<unknown>): Promise<number>;
  /** Lets the held program go on, and puts the real one back. */
  open(): Promise<unknown>;
}

/** Makes an operation stand still at a point, so that a test need not race it. */
export async function closeGate(install: Install, point: Point): Promise<Gate> {
  const gate = `${point.onHost ? install.folder : '/run'}/gate${++gates}`;
  const shadow = `${point.onHost ? install.bin : '/.poolbar/bin'}/${point.program}`;
  const shell = (script: string, ...args: string[]): Promise<string> =>
    install.sh(`${point.onHost ? '' : 'poolbar exec --'} sh -ec "$@"`, script, 'sh', ...args);
  await shell(
    `mkdir ${gate}
     if [ -e ${shadow} ]; then mv ${shadow} ${gate}; echo ${gate}/${point.program}; else command -v ${point.program}; fi > ${gate}/real
     printf '%s\\n' "$1" > ${gate}/script; chmod +x ${gate}/script; mv ${gate}/script ${shadow}`,
    gateScript(point, gate),
  );
  // A guest that was killed has lost the gate with all its other files.
  const open = (): Promise<string> =>
    shell(`if [ -d ${gate} ] && [ ! -e ${gate}/open ]; then
      if [ -e ${gate}/${point.program} ]; then cp ${gate}/${point.program} ${gate}/back; mv ${gate}/back ${shadow}; else rm ${shadow}; fi
      : > ${gate}/open; fi`);
  let isOpen = false;
  install.afterTest(() => isOpen || open());
  return {
    open: () => open().then(() => (isOpen = true)),
    async reachedBy(work) {
      const waiting = shell(
        `until [ -s ${gate}/reached ] || [ -e ${gate}/open ]; do sleep 0.05; done; cat ${gate}/reached`,
      );
      const missed = (outcome: unknown): Error =>
        new Error(`It ended without coming to ${JSON.stringify(point)}: ${JSON.stringify(outcome)}`);
      const first = await Promise.race([waiting, work.then(missed, (error) => missed(`${error}`))]);
      if (first instanceof Error) throw first;
      return Number(first);
    },
  };
}

/** Kills the guest or the service when `work` is at a point, and waits until the pool `tank` is back. */
export async function interrupt(
  install: Install,
  work: () => Promise<unknown>,
  point: Point,
  victim: Victim,
): Promise<void> {
  const gate = await closeGate(install, point);
  const pid = victim === 'guest' ? (await install.status()).vm.pid : install.servicePid;
  const working = work();
  const held = await gate.reachedBy(working);
  // Otherwise the crash would take most of the half-done work with it.
  if (victim === 'guest') await install.sh('poolbar exec -- zpool sync');
  process.kill(pid, 'SIGKILL');
  if (victim === 'guest') await expect.poll(async () => (await install.status()).vm.pid).not.toBe(pid);
  else if (point.onHost)
    await expect
      .poll(() => install.sh(`ps -o stat= -p ${held} | grep -v Z || :`), 'the host’s program ends with the service')
      .toBe('');
  await expect(() => install.sh('poolbar start; mountpoint -q $MNT/tank; ls $MNT/tank')).toPass({ timeout: 120_000 });
  await gate.open();
  await working.catch(() => undefined);
}

/** The staged datasets, and the staged files in pools and in the work folder. */
export async function stagedIn(install: Install): Promise<string[]> {
  const files = 'find "$MNT" . -name ".poolbar-*" -prune';
  return lines(await install.sh(`zfs list -Ho name | sed -n '/\\.poolbar-/p'; ${files}`));
}
