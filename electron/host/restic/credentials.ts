import writeFileAtomic from 'write-file-atomic';
import { parseEnvFile } from '../../common/backups/env-file';
import { PoolbarError } from '../../common/errors';
import type { StoreAccess } from '../../contract/backups';
import type { Params } from '../../contract/requests';
import { explained } from '../files/errors';
import { exists } from '../files/io';
import { readSecretFile } from '../files/secret-file';

const PASSWORD_SOURCES = ['RESTIC_PASSWORD', 'RESTIC_PASSWORD_FILE', 'RESTIC_PASSWORD_COMMAND'];

export interface Credentials {
  /** What restic's environment gains. A variable without a value is taken out of it. */
  variables: NodeJS.ProcessEnv;
  /** Null where only restic learns it, from a command. */
  password: string | null;
}

const without = (names: readonly string[]): NodeJS.ProcessEnv =>
  Object.fromEntries(names.map((name) => [name, undefined]));

/** restic reads a password file by itself, so the file means what it means to restic. */
export async function readCredentials({ passwordFile, envFile, secrets }: StoreAccess): Promise<Credentials> {
  const variables: NodeJS.ProcessEnv = {
    // The shell that happened to start the service has no say.
    ...without(Object.keys(process.env).filter((name) => name.startsWith('RESTIC_'))),
    ...(envFile && parseEnvFile(await readSecretFile(envFile), envFile)),
    ...secrets,
    ...(passwordFile && { ...without(PASSWORD_SOURCES), RESTIC_PASSWORD_FILE: passwordFile }),
  };
  const { RESTIC_PASSWORD: plain, RESTIC_PASSWORD_FILE: file, RESTIC_PASSWORD_COMMAND: command } = variables;
  if (command) return { variables, password: null };
  const password = file ? (await readSecretFile(file)).trim() : plain;
  if (password) return { variables, password };
  const cause = file ? `${file} is empty.` : 'A restic repository has a password.';
  throw new PoolbarError('invalid', `${cause} Give a file that holds it, with --password-file.`);
}

export async function saveSecret({ path, text, replaces }: Params<'backup.saveSecret'>): Promise<void> {
  if (!replaces && (await exists(path)))
    throw new PoolbarError('in-use', `${path} exists already. Choose another name.`);
  await explained(path, writeFileAtomic(path, text, { mode: 0o600 }));
}
