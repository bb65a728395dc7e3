import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { appendFile, mkdir, mkdtemp, readFile, rm, stat, writeFile } from 'node:fs/promises';
import { homedir, tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { decodeText, fromBytes, isUtf8 } from '../../common/bytes';
import { ifMissing, messageOf, PoolbarError } from '../../common/errors';
import { lines } from '../../common/text';
import { ifExitsWith, runOnHost } from '../exec';

// OpenSSH itself reads its files, so Include, Match, wildcards and hashed names mean what they mean to ssh.

export interface SshSettings {
  host: string;
  port: number;
  user: string;
  identityFiles: string[];
  agent: string | undefined;
  /** The name that known_hosts has for it. */
  knownAs: string;
  knownHostsFiles: string[];
  /** A command whose input and output lead to the server. */
  proxy: string[] | null;
}

const expandHome = (path: string): string => path.replace(/^~(?=\/)/, homedir);

async function resolveConfiguration(destination: string): Promise<string> {
  const path = join(homedir(), '.ssh/config');
  if (!existsSync(path)) return runOnHost('ssh', ['-G', '--', destination]);
  // ssh takes no byte-order mark or UTF-16, which editors can leave.
  const folder = await mkdtemp(join(tmpdir(), 'poolbar-'));
  try {
    const content = await readFile(path);
    const marked = /^(fffe|feff|efbbbf)/.test(content.toString('hex', 0, 3));
    const text = (marked ? decodeText(content) : fromBytes(content)).replace(/\r\n?/g, '\n').replaceAll('\u00a0', ' ');
    if (!isUtf8(text.replace(/^\s*#.*/gm, '')))
      throw new Error(`${path} is not saved as UTF-8. Save it again as that.`);
    await writeFile(join(folder, 'config'), `${text}\nMatch all\nInclude /etc/ssh/ssh_config\n`, { mode: 0o600 });
    return await runOnHost('ssh', ['-G', '-F', join(folder, 'config'), '--', destination]);
  } catch (error) {
    throw new PoolbarError('invalid', messageOf(error).replaceAll(join(folder, 'config'), path));
  } finally {
    await rm(folder, { recursive: true });
  }
}

export async function sshSettingsFor(destination: string): Promise<SshSettings> {
  const options = lines(await resolveConfiguration(destination)).map((line) => line.split(/ (.*)/));
  const all = (name: string): string[] => options.flatMap(([key, value = '']) => (key === name ? value : []));
  const names = ['hostname', 'port', 'user', 'identityagent', 'proxyjump', 'proxycommand'];
  const [host = '', port = '22', user = '', agent, jump, command] = names.map((name) => all(name)[0]);
  const tokens: Record<string, string> = {
    h: host,
    p: port,
    r: user,
    d: homedir(),
    n: destination.replace(/.*@/, ''),
    '%': '%',
  };
  const expand = (text: string): string =>
    expandHome(text.replace(/%(.)/g, (token, letter) => tokens[letter] ?? token));
  const hops = jump?.split(',') ?? [];
  const viaJump = jump && [
    'ssh',
    '-o',
    'BatchMode=yes',
    ...(hops.length > 1 ? ['-J', hops.slice(0, -1).join()] : []),
    '-W',
    `[${host}]:${port}`,
    `ssh://${hops.at(-1)}`,
  ];
  return {
    host,
    user,
    port: Number(port),
    identityFiles: all('identityfile').map(expand),
    agent: agent === 'none' ? undefined : agent?.includes('/') ? expand(agent) : process.env.SSH_AUTH_SOCK,
    knownAs: all('hostkeyalias')[0] ?? (port === '22' ? host : `[${host}]:${port}`),
    knownHostsFiles: [...all('userknownhostsfile'), ...all('globalknownhostsfile')]
      .flatMap((list) => list.split(/ (?=[/~])/))
      .map(expandHome),
    proxy: viaJump || (command ? ['/bin/sh', '-c', `exec ${expand(command)}`] : null),
  };
}

export interface KnownKey {
  type: string;
  key: string;
  revoked: boolean;
}

export async function knownKeysOf({ knownAs, knownHostsFiles }: SshSettings): Promise<KnownKey[]> {
  // Only a file that is absent or lacks the host means "no key". Otherwise a changed key would pass for an unknown one.
  const lookIn = async (file: string): Promise<string> =>
    (await stat(file).catch(ifMissing(null)))
      ? runOnHost('ssh-keygen', ['-F', knownAs, '-f', file]).catch(ifExitsWith(1, ''))
      : '';
  const found = await Promise.all(knownHostsFiles.map(lookIn));
  return lines(found.join('\n'))
    .filter((line) => !/^(#|@cert-authority)/.test(line))
    .map((line) => {
      const [, type = '', key = ''] = line.replace(/^@revoked\s+/, '').split(/\s+/);
      return { type, key, revoked: line.startsWith('@revoked') };
    });
}

export const fingerprintOf = (key: Buffer): string =>
  `SHA256:${createHash('sha256').update(key).digest('base64').replace(/=+$/, '')}`;

export async function rememberHostKey({ knownAs, knownHostsFiles: [file] }: SshSettings, key: Buffer): Promise<void> {
  if (!file) return;
  await mkdir(dirname(file), { recursive: true, mode: 0o700 });
  const separator = /[^\n]$/.test(await readFile(file, 'utf8').catch(ifMissing(''))) ? '\n' : '';
  await appendFile(
    file,
    `${separator}${knownAs} ${key.toString('latin1', 4, 4 + key.readUInt32BE(0))} ${key.toString('base64')}\n`,
  );
}
