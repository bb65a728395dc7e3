// The `poolbar` command. Parsing all of it would take as long as `zfs list` does, so the rest is a bundle of its own.
import { ServiceConnection } from '../platform/client';
import { exactly } from './arguments';
import { complaintOf } from './errors';
import { printError } from './output';
import type * as Rest from './program';
import { runInGuest } from './run';
import { becomeCallerOfSudo } from './sudo';

const loadRest = (): Promise<typeof Rest> => import('./program');

async function main([command, ...args]: string[]): Promise<void> {
  // `link` may need root to write its programs.
  if (command !== 'link') await becomeCallerOfSudo();
  const connect = async (): Promise<ServiceConnection> =>
    (await ServiceConnection.open()) ?? (await import('./connect')).connect(true);
  // zfs and zpool take ZFS's own syntax.
  if (command === 'zfs' || command === 'zpool') return runInGuest(await connect(), command, args);
  const guestCommand = args[0] === '--' ? args.slice(1) : args;
  if (command === 'exec' && guestCommand.length > 0 && !/^(-h|--help)$/.test(args[0] ?? '')) {
    return runInGuest(await connect(), command, guestCommand);
  }
  await (await loadRest()).program().parseAsync(exactly(process.argv.slice(2)), { from: 'user' });
}

main(process.argv.slice(2)).catch((error) => {
  printError(`poolbar: ${complaintOf(error)}`);
  process.exit(1);
});
