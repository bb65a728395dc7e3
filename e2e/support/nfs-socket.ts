import { connect } from 'node:net';
import { until } from '../../electron/common/async';
import { freePort } from '../../electron/storage/mounts/nfs/server';

const socketOf = (install): string => `${install.state}/run/nfs.sock`;

/** Linux's NFS clients know no Unix sockets. Returns a loopback port that leads to one until the test ends. */
export async function portToSocket(install, socket = socketOf(install)): Promise<number> {
  const port = await freePort();
  const listen = `TCP-LISTEN:${port},bind=127.0.0.1,fork,nodelay`;
  install.spawn('socat', ['-b', '1048576', listen, `UNIX-CONNECT:${socket}`], { stdio: 'ignore' });
  await until(async () => (await install.sh('ss -Hltn "sport = $1"', `${port}`)) !== '', 30_000);
  return port;
}

type Field = number | string | Buffer;

function xdr(...fields: Field[]): Buffer {
  const encode = (field: Field): Buffer => {
    if (typeof field === 'number') return Buffer.from(Uint32Array.of(field).buffer).reverse();
    const bytes = Buffer.from(field);
    return Buffer.concat([encode(bytes.length), bytes, Buffer.alloc(-bytes.length & 3)]);
  };
  return Buffer.concat(fields.map(encode));
}

const [LOOKUP, PUTROOTFH, SETATTR] = [15, 24, 34];
const OWNER_AND_GROUP = [2, 0, 0b110000];

/** Changes a file's owner by name, as a Mac's client does and no client here can. Returns NFS's status. */
export async function chownByName(install, path: string[], owner: string, group: string): Promise<number> {
  const asRoot = [1, xdr(0, 'mac', 0, 0, 0), 0, ''];
  const header = [1, 0, 2, 100_003, 4, 1, ...asRoot];
  const change = [SETATTR, 0, 0, 0, 0, ...OWNER_AND_GROUP, xdr(owner, group)];
  const call = xdr(...header, '', 0, path.length + 2, PUTROOTFH, ...path.flatMap((name) => [LOOKUP, name]), ...change);
  const socket = connect(socketOf(install));
  socket.write(Buffer.concat([xdr(2 ** 31 + call.length), call]));
  let reply = Buffer.alloc(0);
  for await (const chunk of socket) {
    reply = Buffer.concat([reply, chunk]);
    if (reply.length >= 32) break;
  }
  return reply.readUInt32BE(28);
}
