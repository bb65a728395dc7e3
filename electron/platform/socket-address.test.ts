import { chmodSync, mkdirSync, mkdtempSync, readdirSync, rmSync, symlinkSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { connectTo } from './client';
import { fitsAddress, listenAt, routeByLink } from './socket-address';

function scratch(): { top: string; long: string } {
  const top = mkdtempSync('/tmp/poolbar-');
  onTestFinished(() => rmSync(top, { recursive: true }));
  const long = join(top, 'a,b='.repeat(50));
  mkdirSync(long);
  return { top, long };
}

async function serve(path: string, answer: string): Promise<void> {
  const server = createServer((client) => client.end(answer));
  await listenAt(server, path);
  onTestFinished(() => void server.close());
}

async function answerAt(path: string): Promise<string | null> {
  const socket = await connectTo(path);
  return socket && text(socket);
}

test('sockets with long paths lie where they were asked for, and are told apart', async () => {
  const { top, long } = scratch();
  await serve(join(long, 'one.sock'), 'one');
  await serve(join(long, 'two.sock'), 'two');
  expect([readdirSync(top).length, ...readdirSync(long)]).toEqual([1, 'one.sock', 'two.sock']);
  const paths = ['one.sock', 'two.sock', 'none.sock', 'no-folder/one.sock'].map((name) => join(long, name));
  expect(await Promise.all(paths.map(answerAt))).toEqual(['one', 'two', null, null]);
});

test('a folder that was made anew is not mistaken for the old one', async () => {
  const { long } = scratch();
  await serve(join(long, 's'), 'old');
  rmSync(long, { recursive: true });
  mkdirSync(long);
  await serve(join(long, 's'), 'new');
  expect([readdirSync(long), await answerAt(join(long, 's'))]).toEqual([['s'], 'new']);
});

test('a link gives every caller the same short route', async () => {
  const { top, long } = scratch();
  await serve(join(long, 'nfs.sock'), 'here');
  const address = join(routeByLink(long, top), 'nfs.sock');
  expect(join(routeByLink(long, top), 'nfs.sock')).toBe(address);
  expect([fitsAddress(address), address.includes(','), await answerAt(address)]).toEqual([true, false, 'here']);
});

test('a link is refused if it leads elsewhere, or if others could change it', () => {
  const { top, long } = scratch();
  const link = routeByLink(long, top);
  rmSync(link);
  symlinkSync(top, link);
  expect(() => routeByLink(long, top)).toThrow('does not lead to');
  rmSync(link);
  chmodSync(top, 0o1777);
  expect(() => routeByLink(long, top)).toThrow('Other accounts');
});
