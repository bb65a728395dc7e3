import { messageOf } from '../contract/errors';
import { runInGuest } from './run';

async function main([command, ...args]: string[]): Promise<void> {
  // These take ZFS's own syntax, and load nothing that they don't need.
  if (command === 'zfs' || command === 'zpool') return runInGuest(command, args);
  const guestCommand = args[0] === '--' ? args.slice(1) : args;
  if (command === 'exec' && guestCommand.length > 0 && !/^(-h|--help)$/.test(args[0] ?? '')) {
    return runInGuest(command, guestCommand);
  }
  await (await import('./program')).program().parseAsync(process.argv, { from: 'node' });
}

main(process.argv.slice(2)).catch((error) => {
  console.error(`poolbar: ${messageOf(error)}`);
  process.exit(1);
});
