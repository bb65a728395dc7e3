import { createInterface } from 'node:readline';
import { Writable } from 'node:stream';
import { messageOf, toFailure } from '../../common/errors';

/** Reads a passphrase from a terminal without showing it, or else the first line of the input. */
export async function readPassphrase(question: string): Promise<string> {
  const { isTTY } = process.stdin;
  const unseen = new Writable({ write: (_, __, done) => done() });
  const prompt = createInterface({ input: process.stdin, output: unseen, terminal: isTTY, historySize: 0 });
  prompt.once('SIGINT', () => process.exit(130));
  if (isTTY) process.stderr.write(question);
  const { value = '' } = await prompt[Symbol.asyncIterator]().next();
  prompt.close();
  if (isTTY) process.stderr.write('\n');
  return value;
}

/** Tries some work without a passphrase, and once more with one if the service asks for that. */
export async function withPassphrase<T>(attempt: (passphrase?: string) => Promise<T>): Promise<T> {
  try {
    return await attempt();
  } catch (error) {
    if (toFailure(error).code !== 'passphrase') throw error;
    const passphrase = await readPassphrase(`${messageOf(error)}\nPassphrase: `);
    if (passphrase === '')
      throw new Error(`${messageOf(error)} It is read from the terminal or the input.`, { cause: error });
    return attempt(passphrase);
  }
}
