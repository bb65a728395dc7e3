import { PASSWORD, startSharing } from '../support/shares';
import { row } from './measure';

const [MEBIBYTES, RUNS] = [128, 9];

/** smbclient's own figure, which leaves out its start and the login. */
const megabytesPerSecond = (said) => Number(/\(([\d.]+) (?:kB|KiloBytes)\/s/i.exec(said)[1]) * 0.001024;

/** smbclient on the host, through the shared port, in turns with smbclient inside the guest. */
export async function* shares(install) {
  await install.sh(`truncate -s 4G a; zpool create -O compression=off -O sharesmb=on tank a
    head -c ${MEBIBYTES}M /dev/urandom | tee large | poolbar exec -- sh -c 'cat > /tmp/large'`);
  const { client } = await startSharing(install);
  const inGuest =
    'cd /tmp; PASSWD=$(cat) nsenter --net=/run/shares/smb/network smbclient -U family //127.0.0.1/tank -c "$0"';
  const routes = [
    (command) => client('smb tank -c "$1" 2>&1', command),
    (command) => install.sh('echo "$1" | poolbar exec -- sh -c "$2" "$3" 2>&1', PASSWORD, inGuest, command),
  ];
  for (const [title, command, prepare] of [
    ['write', 'put large', 'rm -f $MNT/tank/large; zpool sync'],
    ['read', 'get large /dev/null', 'zpool sync'],
  ]) {
    const rates = routes.map(() => []);
    for (let run = 0; run < RUNS; run++) {
      for (const [at, route] of routes.entries()) {
        await install.sh(prepare);
        rates[at].push(megabytesPerSecond(await route(command)));
      }
    }
    yield row(`SMB, large ${title}`, 'MB/s', ...rates, { atLeast: 0.7 });
  }
}
