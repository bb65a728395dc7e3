import type { Socket } from 'node:net';
import { Writable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { WINDOW_BYTES } from '../platform/frames';
import { log, logError, passOver } from '../platform/log';
import type { Agent } from './agent';

export type Spawner = Pick<Agent, 'spawn'>;

/** A socket gives 64 KiB at a time, and each frame wakes the guest. So what comes in one turn of the loop goes as one. */
const inBatches = (input: Writable): Writable =>
  new Writable({
    highWaterMark: WINDOW_BYTES / 2,
    writev: (pieces, done) => input.write(Buffer.concat(pieces.map(({ chunk }) => chunk)), () => setImmediate(done)),
    final: (done) => input.end(() => done()),
  });

async function join(guest: Spawner, client: Socket, command: readonly string[]): Promise<void> {
  const { stdin, stdout, stderr, exited } = guest.spawn(command);
  const input = inBatches(stdin);
  client.once('close', () => {
    input.end();
    stdout.unpipe(client).resume();
  });
  client.pipe(input, { end: false });
  stdout.pipe(client);
  const [status, complaint] = await Promise.all([exited, text(stderr)]);
  if (status !== 0) log(`The guest's server could not be reached: ${complaint.trim()}`);
}

/** Joins a client to a server in the guest, by one of the agent's own commands. A silent client costs the guest nothing. */
export function passOnToGuest(guest: Spawner, client: Socket, command: readonly string[]): void {
  client.on('error', passOver('Talking to a client')).once('data', (first) => {
    client.pause().unshift(first);
    join(guest, client, command).catch((error) => {
      logError(error);
      client.destroy();
    });
  });
}
