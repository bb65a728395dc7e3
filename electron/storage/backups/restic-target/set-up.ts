import { createHash } from 'node:crypto';
import { dirname } from 'node:path';
import { isInFolder } from '../../../common/backups/repository';
import { PoolbarError } from '../../../common/errors';
import type { StoreContents } from '../../../contract/backups';
import { explained } from '../../../host/files/errors';
import { ResticError } from '../../../host/restic/errors';
import { resticVersion } from '../../../host/restic/program';
import { hostNamesIn, hostStateAt } from '../../history/protected/host-states';
import { sourceNameOf } from './manifest';
import type { Repository } from './repository';

/** A system leaves these on a drive that its user calls empty. */
const NO_FILES = /^(\..*|lost\+found|System Volume Information)$/;

/** Names the backups of one source, by one install, in one repository. Nothing else there is ever forgotten. */
export const seriesOf = (...parts: string[]): string =>
  createHash('sha256').update(parts.join('\0')).digest('hex').slice(0, 16);

const ifAbsent = (error: unknown): null => {
  if (error instanceof ResticError && error.trouble === 'absent') return null;
  throw error;
};

/** restic would make every folder on the way, also those of a drive that is not plugged in. */
async function checkTakesRepository(folder: string): Promise<void> {
  if (!(await explained(folder, hostStateAt(dirname(folder)))))
    throw new PoolbarError('missing', `There is no folder at ${dirname(folder)}. If it is on a drive, plug that in.`);
  if ((await explained(folder, hostNamesIn(folder))).some((name) => !NO_FILES.test(name)))
    throw new PoolbarError('in-use', `${folder} holds other files, and no repository. Choose a new or empty folder.`);
}

/** Reads what a repository holds, which tries its address, keys and password. */
export async function tryRepository(repository: Repository): Promise<StoreContents> {
  await resticVersion();
  const { moments } = (await repository.list().catch(ifAbsent)) ?? {};
  const place = repository.restic.repository;
  if (!moments && isInFolder(place)) await checkTakesRepository(place);
  const newest = new Map(moments?.toReversed().map((moment) => [sourceNameOf(moment, moments), moment]));
  return moments ? [...newest].map(([of, { original, createdAt }]) => ({ of, original, createdAt })) : null;
}

/** Returns a repository's id, and first makes the repository if there is none. Only adding a job does this. */
export async function ensureRepository(repository: Repository): Promise<string> {
  const { restic } = repository;
  await resticVersion();
  const id = await repository.readId().catch(ifAbsent);
  if (id) return id;
  if (isInFolder(restic.repository)) await checkTakesRepository(restic.repository);
  await restic.run(['init']);
  return repository.readId();
}
