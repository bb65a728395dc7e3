import { writeFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { expect } from '@playwright/test';
import { freePort } from '../../electron/storage/mounts/nfs/server';
import { sudo } from './install';

/**
 * A real sshd on loopback whose `zfs` is the install `far`, behind a login shell that is csh and greets.
 * It writes `near` an SSH config with the host `nas`.
 */
export async function startSshd(near, far, { onlySftp = false } = {}) {
  const port = await freePort();
  await far.sh(
    `ssh-keygen -qN "" -t ed25519 -f host-key; ssh-keygen -qN "" -t ed25519 -f user-key; ${sudo} mkdir -p /run/sshd`,
  );
  const shell = `ForceCommand echo Welcome; echo No mail. >&2; PATH=${far.bin}:/usr/bin POOLBAR_STATE_DIR=${far.state} tcsh -fc "$SSH_ORIGINAL_COMMAND"`;
  writeFileSync(
    `${far.work}/sshd_config`,
    `ListenAddress 127.0.0.1:${port}\nHostKey ${far.work}/host-key\nAuthorizedKeysFile ${far.work}/user-key.pub\nStrictModes no\nPidFile none
     ${onlySftp ? 'Subsystem sftp internal-sftp\nForceCommand internal-sftp' : shell}`,
  );
  await near.sh(
    'mkdir -p ~/.ssh; printf "$1" > ~/.ssh/config',
    `Host nas\n HostName 127.0.0.1\n Port ${port}\n User ${userInfo().username}\n IdentityFile ${far.work}/user-key\n UserKnownHostsFile ${near.home}/.ssh/known_hosts\n`,
  );
  far.spawn('/usr/sbin/sshd', ['-D', '-f', `${far.work}/sshd_config`]);
  await expect.poll(() => far.sh(`ss -Hltn "sport = ${port}"`)).not.toBe('');
}

/** Makes the host `nas` known to `near`, as an earlier login would have. */
export const trustSshd = (near, far) =>
  near.sh(
    `echo "[127.0.0.1]:$(awk '/Port/ { print $2 }' ~/.ssh/config) $(cat "$1")" > ~/.ssh/known_hosts`,
    `${far.work}/host-key.pub`,
  );
