import type { Command } from 'commander';
import { ask } from '../connect';
import { print, printError, printJson, printResult, printTable } from '../output';
import { wholePath } from './addresses';
import { jsonOption } from './options';
import { readPassphrase } from './passphrase';

async function add(typed: string, { passwordFile, json }: { passwordFile?: string; json?: true }): Promise<void> {
  const url = typed === '-' ? await readPassphrase('URL: ') : typed;
  const id = await ask('notify.add', { url, passwordFile });
  printResult(json, { id }, `Added destination ${id}. Try it with "poolbar notify test ${id}".`);
}

async function list({ json }: { json?: true }): Promise<void> {
  const destinations = await ask('notify.list', {});
  if (json) return printJson(destinations);
  printTable(
    ['NUMBER', 'KIND', 'ADDRESS', 'WAITING', 'LAST ERROR'],
    destinations.map(({ id, kind, address, waiting, lastError }) => [
      `${id}`,
      kind,
      address,
      `${waiting}`,
      lastError ?? '-',
    ]),
  );
}

async function test(which: string | undefined, { json }: { json?: true }): Promise<void> {
  const results = await ask('notify.test', { which });
  if (results.some(({ error }) => error)) process.exitCode = 1;
  if (json) return printJson(results);
  for (const { address, error } of results) {
    if (error) printError(`poolbar: The test did not reach ${address}: ${error}`);
    else print(`Sent a test to ${address}`);
  }
}

export function addNotifyCommands(program: Command): void {
  const notify = program.command('notify').description('send alerts to ntfy, a webhook or a mailbox');
  const which = 'its number in the list, or its URL';
  notify
    .command('add')
    .description('add a place that alerts go to')
    .argument('<url>', 'ntfy://HOST/TOPIC, https://… or smtp://USER@HOST?to=ADDRESS; with - it is read from the input')
    .option('--password-file <file>', 'holds its password or token', wholePath)
    .addOption(jsonOption('its number'))
    .action(add);
  notify.command('list').description('show where alerts go').addOption(jsonOption()).action(list);
  notify
    .command('remove')
    .description('send no more alerts there')
    .argument('<destination>', which)
    .action(async (chosen) => void (await ask('notify.remove', { which: chosen })));
  notify
    .command('test')
    .description('send a test to one destination, or to all')
    .argument('[destination]', which)
    .addOption(jsonOption('the outcomes'))
    .action(test);
}
