import { readFile, writeFile } from 'node:fs/promises';
import { homedir, userInfo } from 'node:os';
import { join } from 'node:path';
import { decodeText, fromBytes, isUtf8 } from '../../common/bytes';
import { ifMissing, messageOf, PoolbarError } from '../../common/errors';
import { lines } from '../../common/text';
import { runOnHost } from '../exec';
import { exists } from '../files/io';

// OpenSSH itself reads its files, so Include, Match, wildcards and hashed names mean what they mean to ssh.

/** ssh takes the first value of each option, so these win over the user's. Jump hosts read them too. */
const OUR_OPTIONS = ['BatchMode yes', 'RemoteCommand none', 'RequestTTY no', 'ClearAllForwardings yes'];
/** The ssh options that apply where the user's files say nothing. */
const DEFAULTS = ['ServerAliveInterval 15', 'ConnectTimeout 20'];

export interface SshSettings {
  user: string;
  /** The name that known_hosts has for it. */
  knownAs: string;
  knownHostsFiles: string[];
  /** The user has told ssh to take a new host's key without asking. */
  acceptsNewKeys: boolean;
  /** What every ssh for this destination is given. */
  args: string[];
}

const expandHome = (path: string): string => path.replace(/^~(?=\/)/, homedir);

/** ssh takes no byte-order mark or UTF-16, which editors can leave. */
async function readUsersConfig(path: string): Promise<string> {
  const content = await readFile(path).catch(ifMissing(Buffer.alloc(0)));
  const marked = /^(fffe|feff|efbbbf)/.test(content.toString('hex', 0, 3));
  const text = (marked ? decodeText(content) : fromBytes(content)).replace(/\r\n?/g, '\n').replaceAll('\u00a0', ' ');
  if (!isUtf8(text.replace(/^\s*#.*/gm, ''))) throw new Error(`${path} is not saved as UTF-8. Save it again as that.`);
  return text;
}

/** Writes into `folder` the configuration that our ssh reads. Returns the arguments that name it, and what it gives. */
async function writeConfig(destination: string, folder: string): Promise<[args: string[], options: string[][]]> {
  const [usersPath, copy, ours] = [join(homedir(), '.ssh/config'), join(folder, 'users'), join(folder, 'config')];
  const included = [`Include "${copy}"`, 'Match all', 'Include /etc/ssh/ssh_config', 'Match all'];
  try {
    await writeFile(copy, `${await readUsersConfig(usersPath)}\n`, { mode: 0o600 });
    await writeFile(ours, [...OUR_OPTIONS, ...included, ...DEFAULTS, ''].join('\n'), { mode: 0o600 });
    const resolved = await runOnHost('ssh', ['-G', '-F', ours, '--', destination]);
    return [['-F', ours], lines(resolved).map((line) => line.split(/ (.*)/))];
  } catch (error) {
    throw new PoolbarError('invalid', messageOf(error).replaceAll(copy, usersPath));
  }
}

export async function sshSettingsFor(destination: string, folder: string): Promise<SshSettings> {
  const [args, options] = await writeConfig(destination, folder);
  const all = (name: string): string[] => options.flatMap(([key, value = '']) => (key === name ? value : []));
  const [host = '', port = '22', user = ''] = ['hostname', 'port', 'user'].map((name) => all(name)[0]);
  // ssh finds "~" in the user database, whatever HOME says.
  const movedKeys = homedir() === userInfo().homedir ? [] : all('identityfile').filter((path) => path.startsWith('~/'));
  for (const path of movedKeys.map(expandHome)) if (await exists(path)) args.push('-i', path);
  return {
    user,
    knownAs: all('hostkeyalias')[0] ?? (port === '22' ? host : `[${host}]:${port}`),
    knownHostsFiles: [...all('userknownhostsfile'), ...all('globalknownhostsfile')]
      .flatMap((list) => list.split(/ (?=[/~])/))
      .map(expandHome),
    acceptsNewKeys: ['false', 'accept-new'].includes(all('stricthostkeychecking')[0] ?? ''),
    args,
  };
}
