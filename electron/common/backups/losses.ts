import type { Loss } from '../../contract/reports';
import { PoolbarError } from '../errors';
import { count, groupBy } from '../text';

// A question about losses has a line for each, and a yes sends those lines back. Each ends with the identity of what
// is lost, so a yes never covers something else of the same name.

export const lineOf = ({ text, identity }: Loss): string => `${text} [${identity}]`;

/** The part of a line that people read. */
export const textOfLoss = (line: string): string => line.replace(/ \[[^[]*\]$/, '');

const DOUBTS_OF_A_FOLDER: Partial<Record<Loss['kind'], string>> = {
  'other-folder': 'The copy was made from another folder.',
  'other-disk': 'The folder is on another disk than before. Its own drive may not be mounted.',
  emptied: 'Nearly all of the folder’s files are gone.',
};

function describeLosses(dataset: string, losses: readonly Loss[]): string {
  const amount = (wanted: Loss['kind']): number => losses.filter(({ kind }) => kind === wanted).length;
  const again = 'A backup would move it aside, and copy everything again.';
  const doubts = losses.flatMap(({ kind }) => DOUBTS_OF_A_FOLDER[kind] ?? []);
  if (doubts.length > 0)
    return `${doubts.join(' ')} New backups would in time push the earlier ones out of ${dataset}.`;
  if (amount('other-data') > 0) return `${dataset} holds other data, which a backup would first move aside.`;
  if (amount('not-raw') > 0)
    return `${dataset} was sent decrypted by another tool, and Poolbar only sends encrypted data as it is. ${again}`;
  if (amount('foreign-key') > 0)
    return `${dataset} no longer has its source’s key, so no passphrase would open it after a backup. ${again}`;
  if (amount('blocking') > 0) {
    const cause = `${dataset} has ${count(amount('blocking'), 'snapshot')} of its own, and ZFS can’t receive encrypted data after one.`;
    return `${cause} A backup would destroy that, which loses no file. Leave the dataset out of the target’s snapshot schedule.`;
  }
  const own = amount('snapshot') > 0 ? count(amount('snapshot'), 'snapshot') : 'changes';
  return `${dataset} has ${own} of its own, which a backup would destroy.`;
}

/** The question that lists every loss. Its detail has a line for each, which is what a yes sends back. */
export function questionAbout(losses: readonly Loss[], otherFailures: readonly string[]): PoolbarError {
  const sentences = [...groupBy(losses, ({ dataset }) => dataset)].map(([dataset, own]) =>
    describeLosses(dataset, own),
  );
  const message = [...sentences, 'Nothing was changed there.', ...otherFailures].join(' ');
  return new PoolbarError('diverged', message, losses.map(lineOf).join('\n'));
}
