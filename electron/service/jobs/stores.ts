import { isInFolder } from '../../common/backups/repository';
import { PoolbarError } from '../../common/errors';
import { commandLine } from '../../common/shell';
import { poolOf } from '../../common/zfs-names';
import { storeAccess, type BackupJob, type StoreAccess } from '../../contract/backups';
import { physicalPath } from '../../host/files/paths';
import { withRepository } from '../../storage/backups/open-target';
import type { RepositoryChoice } from '../../storage/backups/restic-target/repository';
import { ensureRepository, seriesOf } from '../../storage/backups/restic-target/set-up';
import type { BackupNeeds } from '../../storage/backups/target';
import { placesOf } from '../../storage/mounts/places';

/** The system's keychain. Only the app has one. */
export interface Secrets {
  read(key: string): Promise<string | undefined>;
  /** Null forgets it. */
  write(key: string, secret: string | null): Promise<void>;
}

type Store = NonNullable<BackupJob['store']>;

const keyOf = ({ series }: Store): string => `store ${series}`;

/** The restic repositories of jobs, and their secrets. */
export class Stores {
  constructor(private readonly keychain: () => Secrets | null) {}

  /** Tries a new job's repository, and makes it if there is none. `others` are the jobs that there are. */
  async prepare(
    needs: BackupNeeds,
    repository: string,
    choice: RepositoryChoice & { source: string },
    others: readonly BackupJob[],
  ): Promise<Store> {
    const { source, secrets } = choice;
    if (isInFolder(repository)) await checkLiesOutside(needs, repository, source);
    if (secrets) this.needKeychain();
    const repositoryId = await withRepository(repository, choice, ensureRepository);
    let series = seriesOf(needs.installId, repositoryId, source);
    while (others.some(({ store }) => store?.series === series)) series = seriesOf(series);
    const store = { repositoryId, series, isInKeychain: secrets !== undefined };
    if (secrets) await this.needKeychain().write(keyOf(store), JSON.stringify(secrets));
    return store;
  }

  /** Tries a job's repository with another password or other keys. A password file takes the keychain's place. */
  async change(job: BackupJob & { store: Store }, repository: string, access: StoreAccess): Promise<Store> {
    const isInKeychain = access.secrets !== undefined || (job.store.isInKeychain && !access.passwordFile);
    const store = { ...job.store, isInKeychain };
    const changed = { ...job, ...access, store };
    const secrets = access.secrets ?? (await this.secretsOf(changed));
    await withRepository(repository, { ...changed, secrets }, (opened) => opened.list());
    if (access.secrets) await this.needKeychain().write(keyOf(store), JSON.stringify(access.secrets));
    else if (!isInKeychain) await this.forget(job);
    return store;
  }

  async secretsOf({ name, source, target, store }: BackupJob): Promise<StoreAccess['secrets']> {
    if (!store?.isInKeychain) return undefined;
    const stored = await this.keychain()?.read(keyOf(store));
    if (stored) return storeAccess.shape.secrets.parse(JSON.parse(stored));
    const update = commandLine(['poolbar', 'backup', 'add', source, target, '--name', name, '--update']);
    const cause = this.keychain()
      ? 'which did not give it. Unlock the keychain'
      : 'which only the app can reach. Open Poolbar';
    const advice = `or give the job files instead: ${update} --password-file FILE --env-file FILE`;
    throw new PoolbarError('missing', `The password of ${name} is in the keychain, ${cause}, ${advice}`);
  }

  async forget({ store }: BackupJob): Promise<void> {
    if (store?.isInKeychain) await this.keychain()?.write(keyOf(store), null);
  }

  private needKeychain(): Secrets {
    const keychain = this.keychain();
    if (keychain) return keychain;
    throw new PoolbarError(
      'missing',
      'Only the app can reach the keychain. Give --password-file and --env-file instead.',
    );
  }
}

/** A repository in its source's pool would be lost with it, and each run would back up the last one. */
async function checkLiesOutside({ mounts }: BackupNeeds, folder: string, source: string): Promise<void> {
  const [place] = await placesOf(mounts, await physicalPath(folder));
  if (place && poolOf(place.dataset) === poolOf(source))
    throw new PoolbarError(
      'invalid',
      `${folder} lies in ${poolOf(source)}, and would be lost with it. Choose a place elsewhere.`,
    );
}
