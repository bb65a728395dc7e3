import { complaintsIn, explainRestic } from '../../../host/restic/errors';
import { logFolder } from '../../../platform/locations';
import { passOver } from '../../../platform/log';
import type { Transfer } from '../../transfer/transfer';
import type { Verified, VerifyOptions } from '../target';
import { Ledger } from './ledger';
import { gapsIn } from './manifest';
import type { Repository } from './repository';

/** A monthly check reads this share of the data, and so all of it in a year. */
const PARTS = 12;
const NAMED = 3;
const FOUND_DAMAGE = /repository contains errors|LoadIndex returned errors|repository index is damaged/;

/** Has restic check a repository, and read its data back. It throws only if the repository can't be reached. */
export async function verifyRepository(
  repository: Repository,
  { signal, report, onHindrance }: Transfer,
  { heals, isMonthly }: VerifyOptions,
): Promise<Verified> {
  const { restic, address, choice } = repository;
  const listing = await repository.list(signal);
  const moment = repository.momentIn(listing);
  const ledger = choice.store && (await Ledger.open(choice.store.series));
  const part = isMonthly && ledger ? (ledger.entries.checks % PARTS) + 1 : null;
  const manifest = await repository.manifestOf(moment, signal);
  const total = manifest.members.reduce((sum, { stored }) => sum + (stored?.bytes ?? 0), 0) / (part ? PARTS : 1);
  const { status, stderr, output } = await restic.run(
    ['check', part ? `--read-data-subset=${part}/${PARTS}` : '--read-data'],
    {
      ...{ signal, onHindrance, expected: [1] },
      onFraction: (done) => report(done * total, total),
    },
  );
  const failure = status === 0 ? null : explainRestic(restic.repository, stderr);
  if (failure && (!FOUND_DAMAGE.test(stderr) || ['network', 'keys'].includes(failure.trouble))) throw failure;

  const said = [...complaintsIn(stderr), ...output];
  const packs = [...new Set(said.flatMap((line) => /\bpack ([\da-f]{64})\b/.exec(line)?.[1] ?? []))];
  const canMend = await restic.isAtLeast('0.17');
  // restic leaves a copy of each damaged pack in its working folder.
  if (heals && canMend && packs.length > 0)
    await restic.run(['repair', 'packs', ...packs], { signal, cwd: logFolder() }).catch(passOver(`Mending ${address}`));
  const advice = canMend ? '' : ' Only restic 0.17 or later can mend it. Otherwise start a new repository.';
  const ids = listing.idsOf(moment.series);
  const gone = manifest.members.filter(({ stored }) => stored && !ids.has(stored.id));
  const { missing, older } = gapsIn(manifest);
  const problems = [
    ...(failure ? [`${address} is damaged: ${complaintsIn(stderr).slice(0, NAMED).join('; ')}${advice}`] : []),
    ...gone.map(({ path }) => `The snapshot of ${manifest.source}${path} was removed from the repository.`),
    ...missing,
  ];
  if (part && !failure) ledger?.note({ checks: ledger.entries.checks + 1 });
  return {
    ...{ ok: problems.length === 0, snapshot: moment.label, datasets: manifest.members.length, problems },
    notes: [...older, ...(part ? [`Part ${part} of ${PARTS} of the data was read back.`] : [])],
    damaged: failure ? [address] : [],
  };
}
