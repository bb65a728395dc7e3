import { createHash } from 'node:crypto';
import { appendFile, mkdir, readFile, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { ifMissing } from '../../common/errors';
import { lines } from '../../common/text';
import { HostProgramError, ifExitsWith, runOnHost } from '../exec';
import type { SshSettings } from './config';

/** The status of ssh's own failures, as opposed to its command's. */
export const SSH_FAILED = 255;

/** Whether any known_hosts file has a key for a host, even a revoked one. */
export async function isKnownHost({ knownAs, knownHostsFiles }: SshSettings): Promise<boolean> {
  // Only a file that is absent or lacks the host means "no key". Otherwise a changed key would pass for an unknown one.
  const lookIn = async (file: string): Promise<string> =>
    (await stat(file).catch(ifMissing(null)))
      ? runOnHost('ssh-keygen', ['-F', knownAs, '-f', file]).catch(ifExitsWith(1, ''))
      : '';
  const found = await Promise.all(knownHostsFiles.map(lookIn));
  return lines(found.join('\n')).some((line) => !/^(#|@cert-authority)/.test(line));
}

export interface HostKey {
  /** The key's line for known_hosts. */
  line: string;
  fingerprint: string;
}

/** Asks a host for its key, by the route that ssh takes, and without logging in. Null if the host was not reached. */
export async function fetchHostKey(
  destination: string,
  { args }: SshSettings,
  folder: string,
): Promise<HostKey | null> {
  const file = join(folder, 'offered');
  const options = [
    ...[`UserKnownHostsFile="${file}"`, 'GlobalKnownHostsFile=/dev/null', 'StrictHostKeyChecking=accept-new'],
    ...['PreferredAuthentications=none', 'ControlPath=none', 'CheckHostIP=no', 'UpdateHostKeys=no'],
  ];
  // The login is meant to fail. By then ssh has written the key down.
  await runOnHost('ssh', [...args, ...options.flatMap((each) => ['-o', each]), '--', destination, 'exit']).catch(
    (error) => {
      if (!(error instanceof HostProgramError) || error.status !== SSH_FAILED) throw error;
    },
  );
  const [line] = lines(await readFile(file, 'utf8').catch(ifMissing('')));
  if (!line) return null;
  const digest = createHash('sha256').update(Buffer.from(line.split(' ')[2] ?? '', 'base64'));
  return { line, fingerprint: `SHA256:${digest.digest('base64').replace(/=+$/, '')}` };
}

export async function rememberHostKey({ knownHostsFiles: [file] }: SshSettings, { line }: HostKey): Promise<void> {
  if (!file) return;
  await mkdir(dirname(file), { recursive: true, mode: 0o700 });
  const separator = /[^\n]$/.test(await readFile(file, 'utf8').catch(ifMissing(''))) ? '\n' : '';
  await appendFile(file, `${separator}${line}\n`);
}
