import { createInterface } from 'node:readline/promises';
import { textOfLoss } from '../common/backups/losses';
import { toFailure } from '../common/errors';
import { lines } from '../common/text';
import type { Consent } from '../contract/backups';

/** Puts the service's questions to a person at a terminal. A script is told which flag answers them. */
export async function withConsent<T>(consent: Consent, attempt: (consent: Consent) => Promise<T>): Promise<T> {
  try {
    return await attempt(consent);
  } catch (error) {
    const { code, message, detail = '' } = toFailure(error);
    if (code !== 'unknown-host' && code !== 'diverged') throw error;
    const [question, flag, answer] =
      code === 'diverged'
        ? [[message, ...lines(detail).map(textOfLoss)].join('\n'), '--force', { agreed: lines(detail) }]
        : [message, `--trust ${detail}`, { trust: detail }];
    if (!process.stdin.isTTY) throw new Error(`${question}\nTo go on, run it again with ${flag}`, { cause: error });
    const prompt = createInterface({ input: process.stdin, output: process.stderr });
    const agreed = (await prompt.question(`${question}\nType yes to go on: `)).trim().toLowerCase() === 'yes';
    prompt.close();
    if (!agreed) throw new Error('Stopped.', { cause: error });
    return withConsent({ ...consent, ...answer }, attempt);
  }
}
