import { connect } from 'node:net';
import { socketOf } from './nfs-socket';

// Single calls of NFS 4.0, which no client here would make.

type Field = number | string | Buffer;

function xdr(...fields: Field[]): Buffer {
  const encode = (field: Field): Buffer => {
    if (typeof field === 'number') return Buffer.from(Uint32Array.of(field).buffer).reverse();
    const bytes = Buffer.from(field);
    return Buffer.concat([encode(bytes.length), bytes, Buffer.alloc(-bytes.length & 3)]);
  };
  return Buffer.concat(fields.map(encode));
}

const [GETFH, LOOKUP, PUTFH, PUTROOTFH, READ, SETATTR] = [10, 15, 22, 24, 25, 34];
const OWNER_AND_GROUP = [2, 0, 0b110000];
const NO_STATE = [0, 0, 0, 0];
/** The frame's length, the RPC header, the status, an empty tag and the number of results. */
const RESULTS_AT = 40;

/** Sends some operations as root. `server` is what `connect` takes. */
async function compound(server, operations: Field[][]): Promise<{ status: number; results: Buffer }> {
  const asRoot = [1, xdr(0, 'mac', 0, 0, 0), 0, ''];
  const call = xdr(1, 0, 2, 100_003, 4, 1, ...asRoot, '', 0, operations.length, ...operations.flat());
  const socket = connect(server);
  socket.write(Buffer.concat([xdr(2 ** 31 + call.length), call]));
  let reply = Buffer.alloc(0);
  for await (const chunk of socket) {
    reply = Buffer.concat([reply, chunk]);
    if (reply.length >= 4 + (reply.readUInt32BE(0) - 2 ** 31)) break;
  }
  return { status: reply.readUInt32BE(28), results: reply.subarray(RESULTS_AT) };
}

const walk = (path: string[]): Field[][] => [[PUTROOTFH], ...path.map((name) => [LOOKUP, name])];

/** Changes a file's owner by name, as a Mac's client does. Returns NFS's status. */
export async function chownByName(install, path: string[], owner: string, group: string): Promise<number> {
  const change = [SETATTR, ...NO_STATE, ...OWNER_AND_GROUP, xdr(owner, group)];
  return (await compound({ path: socketOf(install) }, [...walk(path), change])).status;
}

export async function handleOf(server, path: string): Promise<Buffer> {
  const steps = walk(path.split('/').slice(1));
  const { status, results } = await compound(server, [...steps, [GETFH]]);
  if (status !== 0) throw new Error(`NFS status ${status} for ${path}`);
  const at = 8 * (steps.length + 1);
  return results.subarray(at + 4, at + 4 + results.readUInt32BE(at));
}

/** Reads the start of a file by its handle alone. Null if the server refuses. */
export async function readByHandle(server, handle: Buffer): Promise<string | null> {
  const { status, results } = await compound(server, [
    [PUTFH, handle],
    [READ, ...NO_STATE, 0, 0, 100],
  ]);
  return status === 0 ? results.toString('utf8', 24, 24 + results.readUInt32BE(20)) : null;
}
