import { spawn, spawnSync, type SpawnSyncOptions } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';

export function run(program: string, args: string[], options: SpawnSyncOptions = {}): void {
  const { status, error } = spawnSync(program, args, { stdio: 'inherit', ...options });
  if (status !== 0) throw new Error(`${program} ${args.join(' ')} failed: ${error?.message ?? `status ${status}`}`);
}

export const succeeds = (program: string, args: string[]): boolean =>
  spawnSync(program, args, { stdio: 'ignore' }).status === 0;

const running: string[] = [];

/** Runs a long, talkative step behind one line of progress, which of several steps the oldest has. Its last words are shown if it fails. */
export async function runWithProgress(title: string, [program, ...args]: [string, ...string[]]): Promise<void> {
  console.log(title);
  running.push(title);
  const child = spawn(program, args, { stdio: ['inherit', 'pipe', 'pipe'] });
  const recent: string[] = [];
  for (const input of [child.stdout, child.stderr]) {
    createInterface({ input }).on('line', (line) => recent.push(line) > 40 && recent.shift());
  }
  const started = Date.now();
  const live = process.stdout.isTTY;
  const ticker = setInterval(
    () => {
      if (running[0] !== title) return;
      const line = `  ${Math.round((Date.now() - started) / 1000)} s  ${recent.at(-1) ?? ''}`.slice(0, 78);
      process.stdout.write(live ? `\r\x1b[K${line}` : `${line}\n`);
    },
    live ? 500 : 30_000,
  );
  try {
    const [status] = await once(child, 'close');
    if (status !== 0) throw new Error(`${recent.join('\n')}\n\nThis step failed: ${title}`);
  } finally {
    clearInterval(ticker);
    running.splice(running.indexOf(title), 1);
    if (live) process.stdout.write('\r\x1b[K');
  }
}
