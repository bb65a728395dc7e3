import { expect, test } from 'vitest';
import { mountsAtOrBelow } from '../../files/open-files';
import { planMounts } from '../choose-method';
import { parseMacMounts } from '../table';
import { FELL_BACK_TO_PORT, macNfsClient } from './mac';
import { NfsTransport } from './transport';

// These follow the source of mount_nfs: no Mac has run them.

const SOCKET = '/Users/a/Library/Application Support/Poolbar/run/nfs.sock';
const MOUNT = { dataset: 'tank', path: '/Users/a/Pools/tank', guestPath: '/Users/a/Pools/tank', source: '', pid: null };

function mac({ socket = SOCKET, refuses = () => null } = {}) {
  const events = [];
  const client = macNfsClient({
    socket,
    openPort: async () => events.push('port') && 4242,
    helper: { run: async (...words) => void events.push(`helper ${words.join(' ')}`) },
    async run(program, args) {
      const line = [program, ...args].join(' ');
      if (refuses(line)) throw new Error(refuses(line));
      events.push(line);
    },
    readTable: async () => [],
    report: (notice) => events.push(notice),
  });
  return { transport: new NfsTransport(client, '/Users/a/Pools'), events };
}

test('a Mac mounts over the socket with no helper, no port and a month’s patience', async () => {
  const { transport, events } = mac();
  expect((await transport.mount(MOUNT)).source).toBe(`<${SOCKET}>:/tank`);
  expect(events).toEqual([expect.stringMatching(/^\/sbin\/mount_nfs -o vers=4\.0,\S*proto=ticotsord\S* </)]);
  expect(events[0]).toContain('deadtimeout=2592000 ');
  expect(events[0]).not.toMatch(/resvport|soft/);
});

test.each([
  ['the mount fails', { refuses: (line) => line.includes('ticotsord') && 'Invalid argument' }],
  ['its path would be cut at a comma', { socket: '/Users/a,b/nfs.sock' }],
])('it falls back to the port, and says so, when %s', async (_, how) => {
  const { transport, events } = mac(how);
  expect((await transport.mount(MOUNT)).source).toBe('127.0.0.1:/tank');
  expect(events).toEqual([
    'port',
    expect.stringContaining('noresvport,port=4242,deadtimeout=2592000 127.0.0.1:/tank'),
    FELL_BACK_TO_PORT,
  ]);
});

test('the helper unmounts only what the user may not', async () => {
  const { transport, events } = mac({ refuses: () => 'unmount: Operation not permitted' });
  await transport.unmount(MOUNT, false);
  expect(events).toEqual([`helper unmount ${MOUNT.path} gently`]);
  await expect(mac({ refuses: () => 'Resource busy' }).transport.unmount(MOUNT, false)).rejects.toThrow('busy');
});

test('without the helper a Mac still mounts over NFS', async () => {
  const can = { helper: false, nfsClient: true, nfsWithoutRoot: true, fuse: false };
  expect(await planMounts('auto', '/nowhere/Pools', can)).toEqual({
    root: '/nowhere/Pools',
    transport: 'nfs',
    notice: null,
  });
});

test('open files are looked for in the hidden mounts of children and snapshots too', () => {
  const line = (path) => `<${SOCKET}>:/tank on ${path} (nfs, nodev, nosuid, mounted by a)\n`;
  const paths = ['/p/tank', '/p/tank/my docs', '/p/tank/.zfs/snapshot/one', '/p/tank2'];
  expect(mountsAtOrBelow(parseMacMounts(paths.map(line).join('')), '/p/tank')).toEqual(paths.slice(0, 3));
});
