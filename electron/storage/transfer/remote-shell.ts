import { randomBytes } from 'node:crypto';
import { Transform, type Readable } from 'node:stream';
import { toBytes } from '../../common/bytes';
import { PoolbarError } from '../../common/errors';
import type { GuestProcess } from '../../vm/process';

// SSH hands a command to the far user's login shell, which may be fish or csh, and whose start-up files may print.
// So that shell only starts sh, with words that all shells quote alike, and sh marks where its own output begins.

/** Has no quote, exclamation mark, double backslash or line break. A shell that is no login shell rarely finds ZFS. */
const DECODE_AND_RUN = [
  'printf %s "$0"',
  'printf %s "$0" >&2',
  'for word do shift; word=$(printf "x${word}x"); word=${word#x}; set -- "$@" "${word%x}"; done',
  'LC_ALL=C PATH="$PATH:/usr/sbin:/sbin:/usr/local/zfs/bin" exec "$@"',
].join('; ');

/** Writes as an octal escape of printf each byte that some shell, or printf itself, would not take as it is. */
const encode = (word: string): string =>
  toBytes(word)
    .toString('latin1')
    .replace(/[^ -~]|['\\!%]/g, (letter) => `\\${letter.charCodeAt(0).toString(8).padStart(3, '0')}`);

const MAX_GREETING_BYTES = 64 << 10;

/** Passes on what follows the mark. `greeting` gives null once that has come, or else all that there was. */
function after(mark: string, input: Readable): { output: Readable; greeting: Promise<string | null> } {
  let held: Buffer | null = Buffer.alloc(0);
  let settle: (greeting: string | null) => void;
  const greeting = new Promise<string | null>((resolve) => (settle = resolve));
  const output = new Transform({
    transform(chunk: Buffer, _, done) {
      if (held === null) return done(null, chunk);
      const all = Buffer.concat([held, chunk]);
      const at = all.indexOf(mark);
      held = at < 0 ? all.subarray(-MAX_GREETING_BYTES) : null;
      if (at < 0) return done();
      settle(null);
      done(null, all.subarray(at + mark.length));
    },
    flush(done) {
      settle(held?.toString() ?? null);
      done();
    },
  });
  input.pipe(output);
  return { output, greeting };
}

/** Runs a command through a login shell. `start` gives that shell one line. */
export async function throughLoginShell(
  destination: string,
  argv: readonly string[],
  start: (line: string) => Promise<GuestProcess>,
): Promise<GuestProcess> {
  const mark = `poolbar-${randomBytes(8).toString('hex')}`;
  const words = [DECODE_AND_RUN, mark, ...argv.map(encode)];
  const shell = await start(`exec sh -c ${words.map((word) => `'${word}'`).join(' ')}`);
  const [stdout, stderr] = [after(mark, shell.stdout), after(mark, shell.stderr)];
  const exited = async (): Promise<number> => {
    const [status, greeting] = await Promise.all([shell.exited, stdout.greeting]);
    const said = greeting === null ? '' : `${greeting}\n${(await stderr.greeting) ?? ''}`.trim();
    // Without a word and without success, it was the connection that ended.
    if (greeting === null || (said === '' && status !== 0)) return status;
    throw new PoolbarError('refused', `${destination} lets this user log in, but runs no command. ${said}`.trim());
  };
  const status = exited();
  // Whoever awaits it hears of a failure. This only keeps Node from calling it unhandled.
  status.catch(() => undefined);
  return { stdin: shell.stdin, stdout: stdout.output, stderr: stderr.output, exited: status, kill: shell.kill };
}
