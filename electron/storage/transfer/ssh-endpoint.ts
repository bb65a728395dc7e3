import { spawn } from 'node:child_process';
import { readFile } from 'node:fs/promises';
import { Duplex } from 'node:stream';
import type { AnyAuthMethod, Client, ServerHostKeyAlgorithm } from 'ssh2';
import { messageOf, PoolbarError } from '../../common/errors';
import { commandLine } from '../../common/text';
import {
  fingerprintOf,
  knownKeysOf,
  rememberHostKey,
  sshSettingsFor,
  type KnownKey,
  type SshSettings,
} from '../../host/ssh/config';
import { log, passOverUnlessAbsent } from '../../platform/log';
import type { GuestProcess } from '../../vm/process';
import { execOver, loadSsh2 } from '../../vm/ssh';
import { CONNECTION_LOST, TargetLost, type Endpoint } from './endpoint';
import { throughLoginShell } from './remote-shell';

function objectionTo(key: Buffer, known: KnownKey[], { knownAs }: SshSettings, trust?: string): PoolbarError | null {
  const same = known.filter((each) => each.key === key.toString('base64'));
  const fingerprint = fingerprintOf(key);
  if (same.some(({ revoked }) => revoked) || (same.length === 0 && known.some(({ revoked }) => !revoked))) {
    const advice = `Someone may be posing as it. If you know why it changed, run: ${commandLine(['ssh-keygen', '-R', knownAs])}`;
    return new PoolbarError('refused', `The host key of ${knownAs} has changed or was revoked. ${advice}`, fingerprint);
  }
  if (same.length > 0 || trust === fingerprint) return null;
  return new PoolbarError(
    'unknown-host',
    `${knownAs} is not among your known hosts. Its key is ${fingerprint}.`,
    fingerprint,
  );
}

async function authenticationFor({ user: username, agent, identityFiles }: SshSettings): Promise<AnyAuthMethod[]> {
  const { utils } = await loadSsh2();
  const keys = await Promise.all(
    identityFiles.map((file) => readFile(file).catch(passOverUnlessAbsent(`Reading ${file}`, null))),
  );
  // A key with a passphrase is only used through the agent.
  const usable = keys.filter(
    (key): key is NonNullable<typeof key> => key !== null && !(utils.parseKey(key) instanceof Error),
  );
  return [
    ...(agent ? [{ type: 'agent' as const, username, agent }] : []),
    ...usable.map((key) => ({ type: 'publickey' as const, username, key })),
  ];
}

function throughProxy([program = '', ...args]: string[], client: Client): Duplex {
  const proxy = spawn(program, args, { stdio: ['pipe', 'pipe', 'ignore'] }).on('error', (error) =>
    client.emit('error', error),
  );
  client.once('close', () => proxy.kill());
  return Duplex.from({ readable: proxy.stdout, writable: proxy.stdin });
}

/** Another machine's ZFS, reached as the user's own ssh would reach it. */
export async function connectRemote(destination: string, copy: string, trust?: string): Promise<Endpoint> {
  const settings = await sshSettingsFor(destination);
  const [ssh2, known, authHandler] = await Promise.all([
    loadSsh2(),
    knownKeysOf(settings),
    authenticationFor(settings),
  ]);
  // The server must show a key of a type that we know, or a second key of its would look like a change.
  const types = known.flatMap(({ type, revoked }) =>
    revoked ? [] : type === 'ssh-rsa' ? ['rsa-sha2-512', 'rsa-sha2-256'] : type,
  );
  const preferred = [...new Set([...types, 'ssh-ed25519', 'ecdsa-sha2-nistp256', 'rsa-sha2-512', 'rsa-sha2-256'])];
  const client = new ssh2.Client();
  let hostKey: Buffer | undefined;
  let objection: PoolbarError | null = null;
  await new Promise<void>((resolve, reject) => {
    client.once('ready', resolve).once('close', () => reject(new PoolbarError('missing', `${destination} hung up.`)));
    client.on('error', (error) => {
      // A dead agent is no reason to stop: the key files come next.
      if (error.level === 'agent') return log(`The SSH agent failed: ${error.message}`);
      const refused = error.level === 'client-authentication';
      const sentence = refused
        ? 'accepts none of your SSH keys. Add one there, or load it with ssh-add.'
        : `can’t be reached: ${error.message}.`;
      reject(objection ?? new PoolbarError(refused ? 'refused' : 'missing', `${destination} ${sentence}`));
    });
    client.connect({
      ...(settings.proxy
        ? { sock: throughProxy(settings.proxy, client) }
        : { host: settings.host, port: settings.port }),
      username: settings.user,
      authHandler,
      algorithms: {
        serverHostKey: preferred.filter((type) =>
          /^(ssh-ed25519|ecdsa-sha2-nistp\d+|rsa-sha2-\d+)$/.test(type),
        ) as ServerHostKeyAlgorithm[],
      },
      hostVerifier: (key: Buffer) => (objection = objectionTo((hostKey = key), known, settings, trust)) === null,
      keepaliveInterval: 15_000,
    });
  });
  if (hostKey && known.every(({ revoked }) => revoked)) await rememberHostKey(settings, hostKey);
  const start = (line: string): Promise<GuestProcess> =>
    execOver(client, line).catch((error) => {
      throw new TargetLost('interrupted', CONNECTION_LOST, messageOf(error));
    });
  return {
    account: { user: settings.user, copy },
    spawn: (argv) => throughLoginShell(destination, argv, start),
    close: () => client.end(),
  };
}
