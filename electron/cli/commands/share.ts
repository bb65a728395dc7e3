import type { Command } from 'commander';
import { describeClient } from '../../common/network/shares';
import type { Listening } from '../../contract/network/shares';
import { ask } from '../connect';
import { print, printError, printJson, printResult, printTable } from '../output';
import { jsonOption, wholeNumber } from './options';
import { readPassphrase } from './passphrase';

async function turnOn({ json, ...wanted }: Partial<Listening> & { json?: true }): Promise<void> {
  const listening = await ask('share.on', wanted);
  const { address, smbPort, nfsPort } = listening;
  const where = address === '0.0.0.0' ? 'every address of this computer' : address;
  printResult(json, listening, `Sharing is on at ${where}: SMB on port ${smbPort}, and NFS on port ${nfsPort}.`);
}

async function list({ json }: { json?: true }): Promise<void> {
  const shares = await ask('share.list', {});
  if (json) return printJson(shares);
  printTable(
    ['DATASET', 'OVER', 'ADDRESS', 'CONNECTED'],
    shares.map(({ dataset, protocol, url, clients }) => [
      ...[dataset, protocol.toUpperCase(), url ?? '-'],
      clients.map(describeClient).join(', ') || '-',
    ]),
  );
  for (const { dataset, protocol, problem } of shares)
    if (problem) printError(`poolbar: ${dataset} over ${protocol.toUpperCase()}: ${problem}`);
}

async function addUser(name: string): Promise<void> {
  const password = await readPassphrase(`A password for ${name}: `);
  if (process.stdin.isTTY && password !== (await readPassphrase('Again: ')))
    throw new Error('The two are not the same.');
  await ask('share.addUser', { name, password });
}

async function listUsers({ json }: { json?: true }): Promise<void> {
  const { users } = await ask('share.settings', {});
  if (json) printJson(users);
  else for (const name of users) print(name);
}

export function addShareCommands(program: Command): void {
  const share = program
    .command('share')
    .description('serve datasets to other computers, by their sharesmb and sharenfs');
  share
    .command('on')
    .description('turn sharing on, or change where it listens')
    .option('--address <address>', 'listen only at this IPv4 address (default: all)')
    .option('--smb-port <n>', 'the port for SMB (default: 445 if it can be had, and else 4450)', wholeNumber)
    .option('--nfs-port <n>', 'the port for NFS (default: 2049 if it can be had, and else 20490)', wholeNumber)
    .addOption(jsonOption('the address and the ports'))
    .action(turnOn);
  share
    .command('off')
    .description('disconnect all clients, and stop listening')
    .action(async () => void (await ask('share.off', {})));
  share.command('list').description('show each share, and who is connected').addOption(jsonOption()).action(list);
  const user = share.command('user').description('who may connect over SMB');
  user
    .command('add')
    .description('add a user or change their password, which is read from the terminal or the input')
    .argument('<user>')
    .action(addUser);
  user
    .command('remove')
    .description('remove a user, and disconnect them')
    .argument('<user>')
    .action(async (name) => void (await ask('share.removeUser', { name })));
  user.command('list').description('show the users').addOption(jsonOption()).action(listUsers);
}
