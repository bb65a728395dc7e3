import { expect } from '@playwright/test';
import { freePort } from '../../electron/storage/mounts/nfs/server';

export const PASSWORD = 'long “password” %&';

/** Turns sharing on, with the SMB user `family`, and returns real clients for it. `within` leads each one's command. */
export async function startSharing(install, { address = '127.0.0.1', within = '' } = {}) {
  const [smbPort, nfsPort] = [await freePort(), await freePort()];
  await install.sh(
    `poolbar share on --address ${address} --smb-port ${smbPort} --nfs-port ${nfsPort}
     echo "$1" | poolbar share user add family`,
    PASSWORD,
  );
  install.afterTest(() => install.sh('poolbar share off'));
  return { smbPort, nfsPort, ...clientsOf(install, { address, within, smbPort, nfsPort }) };
}

export function clientsOf(install, { address = '127.0.0.1', within = '', smbPort, nfsPort }) {
  const prelude = `smb() { ${within} timeout 120 env PASSWD="\${WITH-$PASSWORD}" smbclient -p ${smbPort} -U family "//${address}/$1" "\${@:2}"; }
    url() { echo "nfs://${address}$MNT/$1?version=4&nfsport=${nfsPort}"; }
    nfs() { ${within} timeout 60 "nfs-$1" "\${@:3}" "$(url "$2")"; }
    PASSWORD='${PASSWORD}'\n`;
  return {
    /** In these scripts, `smb SHARE -c COMMAND` and `nfs cat|ls|cp PATH [LOCAL]` are clients. $WITH replaces the password. */
    client: (script, ...args) => install.sh(prelude + script, ...args),
    /** Returns all that a client printed, which must have failed. */
    turnedAway: (script, ...args) => install.refusal(`${prelude}{ ${script}; } >&2`, ...args),
    /** Connects over SMB, and stays until the returned function is called. */
    async stay(share) {
      const child = install.spawn('bash', ['-c', `${prelude}smb "$0"`, share], { stdio: ['pipe', 'ignore', 'ignore'] });
      await expect.poll(() => clientsNow(install)).not.toEqual([]);
      return async () => {
        child.stdin.end();
        await expect.poll(() => clientsNow(install)).toEqual([]);
      };
    },
  };
}

export const sharesOf = async (install) => JSON.parse(await install.sh('poolbar share list --json'));

const clientsNow = async (install) =>
  (await sharesOf(install)).flatMap(({ protocol, clients }) => (protocol === 'smb' ? clients : []));
