import { spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parse } from 'plist';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { noteCallsOf } from '../../e2e/support/mac';
import { project } from './project';

// The Mac's branches, against stand-ins for its programs. No Mac has run them.

let tools;
const calls = () => readFileSync(join(tools, 'calls'), 'utf8').trim().split('\n');

beforeEach(() => {
  tools = mkdtempSync(join(tmpdir(), 'poolbar-'));
  vi.resetModules();
  vi.stubEnv('POOLBAR_MAC_TOOLS', tools).stubEnv('HOME', tools);
});

afterEach(() => {
  vi.unstubAllEnvs();
  vi.restoreAllMocks();
  rmSync(tools, { recursive: true });
});

function installPackages(macOS) {
  noteCallsOf(tools, 'sw_vers', `echo ${macOS}`);
  const script = `(await import('./build/setup/system-packages.mjs')).installSystemPackages(['vm', 'app', 'engine'])`;
  const options = { cwd: project, encoding: 'utf8', env: { ...process.env, PATH: tools } };
  return spawnSync(process.execPath, ['--input-type=module', '-e', script], options);
}

test('set-up has Homebrew install what is missing, and names what it can’t do without', () => {
  expect(installPackages('15.5').stderr).toContain('needs qemu, restic and lima. Install Homebrew');
  noteCallsOf(tools, 'brew');
  expect(installPackages('12.7.6').stderr).toContain('needs macOS 13 or later, and this Mac has 12.7.6');
  expect(installPackages('13.0').status).toBe(0);
  for (const program of ['qemu-system-x86_64', 'restic', 'limactl']) noteCallsOf(tools, program);
  expect(installPackages('26.1').status).toBe(0);
  expect(calls().filter((line) => line.startsWith('brew'))).toEqual(['brew install qemu restic lima']);
});

test('without a container engine, the image is built in a Lima instance of our own', async () => {
  noteCallsOf(tools, 'limactl', `[ "$1" != list ] || echo '{"name":"default","status":"Running"}'`);
  vi.stubEnv('PATH', tools);
  const atExit = vi.spyOn(process, 'once').mockReturnThis();
  const { asLinuxBuilder } = await import('./linux-builder');
  const command = asLinuxBuilder(['sh', 'root.sh'], '/out');
  expect([...command.slice(0, 4), ...command.slice(-2)].join(' ')).toBe(
    'limactl shell --workdir=/ poolbar-builder sh root.sh',
  );
  atExit.mock.calls[0][1]();
  expect(calls().map((line) => line.split(' ')[1])).toEqual(['--version', 'list', 'create', 'start', 'stop']);
});

test('a Mac’s programs are built once for both processors, and a missing compiler only warns', async () => {
  vi.stubEnv('PATH', tools);
  const warnings = vi.spyOn(console, 'error').mockReturnValue();
  const { buildMacPrograms } = await import('./mac-programs');
  buildMacPrograms(tools);
  expect(warnings.mock.calls.join()).toContain('xcode-select --install');
  noteCallsOf(tools, 'cc', 'until [ "$1" = -o ]; do shift; done; : > "$2"');
  for (let round = 0; round < 2; round++) buildMacPrograms(tools);
  expect(calls()).toEqual(
    [/ -dynamiclib /, / \S+\/send\.c /].map((part) =>
      expect.stringMatching(`-arch arm64 -arch x86_64.*${part.source}`),
    ),
  );
  for (const name of ['poolbar-flush.dylib', 'poolbar-folder.mac']) expect(existsSync(join(tools, name))).toBe(true);
});

test('Open at login is a launch agent with the whole command, whatever its words hold', async () => {
  noteCallsOf(tools, 'launchctl');
  const { addLoginItem, hasLoginItem, removeLoginItem } = await import('../../electron/platform/login-item');
  const command = ['/a b/Electron', '/Users/a/<pool> & "bar"', '--hidden'];
  await addLoginItem(command);
  const agent = parse(readFileSync(join(tools, 'Library/LaunchAgents/app.poolbar.Poolbar.plist'), 'utf8'));
  expect(agent).toMatchObject({ Label: 'app.poolbar.Poolbar', ProgramArguments: command, RunAtLoad: true });
  expect(calls()).toEqual([`launchctl enable gui/${process.getuid()}/app.poolbar.Poolbar`]);
  expect(await hasLoginItem()).toBe(true);
  await removeLoginItem();
  expect(await hasLoginItem()).toBe(false);
});

test('diskutil’s disks are listed, and only a free one is used, by its raw node', async () => {
  symlinkSync(join(project, 'e2e/support/mac/diskutil'), join(tools, 'diskutil'));
  const { nodeOf, usableDisk } = await import('../../electron/host/disks/disks');
  const disk = await usableDisk('/dev/rdisk4', 'It');
  expect(disk).toMatchObject({
    description: 'External & Co',
    sectorSize: 4096,
    size: 4000787030016,
    contents: ['ZFS'],
  });
  expect(nodeOf(disk.path)).toBe('/dev/rdisk4');
  await expect(usableDisk('/dev/disk0', 'It')).rejects.toThrow('is the boot disk');
  await expect(usableDisk('/dev/disk5', 'It')).rejects.toThrow('mounted at /Volumes/STICK');
  await expect(usableDisk('/dev/disk3', 'It')).rejects.toThrow('is not a disk');
});
