import { describe, expect, test } from 'vitest';
import { chooseBuilder, stepsToStartLima } from './builders';
import { adviceForUnknownSystem, managerOf, missingPackages } from './requirements.mjs';

const having =
  (...programs) =>
  (name) =>
    programs.includes(name);
const START = ['vm', 'app', 'image', 'checkout'];

test.each([
  ['ID=debian', 'apt'],
  ['ID=linuxmint\nID_LIKE="ubuntu debian"', 'apt'],
  ['VERSION_ID=43\nID=fedora', 'dnf'],
  ["ID='endeavouros'\nID_LIKE='arch'", 'pacman'],
  ["ID=fedora\nOSTREE_VERSION='43.1'", null],
  ['ID=steamos\nID_LIKE=arch', null],
  ['ID="opensuse-tumbleweed"\nID_LIKE="opensuse suse"', null],
  ['', null],
])('%j installs with %s, though it has every manager', (osRelease, manager) => {
  expect(managerOf(osRelease, having('apt-get', 'dnf', 'pacman'))).toBe(manager);
});

test('a package is wanted unless it or its program is there', () => {
  const wanted = (manager, installed, ...programs) =>
    missingPackages(START, manager, new Set(installed), having(...programs)).flat();
  expect(wanted('dnf', [])).toEqual(expect.arrayContaining(['podman', 'gcc-c++', 'gtk3', 'openssh-clients']));
  expect(wanted('dnf', [])).not.toContain('mmdebstrap');
  expect(wanted('pacman', [], 'docker')).not.toContain('podman');
  expect(wanted('pacman', ['gtk3'])).not.toContain('gtk3');
  expect(wanted('apt', [])).toEqual(expect.arrayContaining(['mmdebstrap', 'gpg']));
  expect(wanted('apt', [])).not.toContain('podman');
  expect(wanted('apt', ['libgtk-3-0'])).not.toContain('libgtk-3-0t64');
});

test('an unknown system is told the programs that it lacks, and goes on once it has them', () => {
  const advice = adviceForUnknownSystem(START, having('make'));
  expect(advice).toMatch(/\n {2}qemu-system-\w+\n[^]* {2}podman or docker\n[^]*GTK 3/);
  expect(advice).not.toMatch(/make|mmdebstrap/);
  expect(adviceForUnknownSystem(START, () => true)).toBeNull();
});

test.each([
  [{ canBootstrap: true, hasUserNamespaces: true, engine: 'podman' }, 'here'],
  [{ canBootstrap: true, isRoot: true }, 'here'],
  [{ canBootstrap: true }, 'sudo'],
  [{ isRoot: true, engine: 'podman' }, 'podman'],
  [{ isRoot: true }, null],
  [{ onMac: true, engine: 'docker', hasLima: true }, 'docker'],
  [{ onMac: true, hasLima: true }, 'lima'],
  [{ onMac: true }, null],
])('%j builds the image with %s', (host, builder) => {
  expect(chooseBuilder({ engine: null, ...host })).toBe(builder);
});

// The listings follow Lima's source: no Lima has run this.
describe('the Lima builder', () => {
  const shared = ['/Users/a/pool "bar"/vm-assets', '/Users/a/Library/Caches/Poolbar'];
  const right = shared.map((location) => ({ location, writable: true }));
  const listing = (status, mounts, name = 'poolbar-builder') =>
    `${JSON.stringify({ name, status, config: { mounts } })}\n`;
  const verbs = (text) => stepsToStartLima(text, shared).map(([, verb]) => verb);

  test('is made from Debian with writable folders, and other instances are left alone', () => {
    const [create, start] = stepsToStartLima(listing('Running', [], 'default'), shared);
    expect([create[1], create.at(-1), start[1]]).toEqual(['create', 'template://debian', 'start']);
    expect(create).toContain(`--set=.mounts=${JSON.stringify(right)}`);
    expect(verbs('')).toEqual(['create', 'start']);
  });

  test('is kept if it is right, and replaced if not', () => {
    expect(verbs(listing('Running', right))).toEqual([]);
    expect(verbs(listing('Stopped', right))).toEqual(['start']);
    const wrong = [
      listing('Running', [{ location: '/Users/a' }]),
      listing('Stopped', right.slice(1)),
      listing('Broken'),
    ];
    for (const each of wrong) expect(verbs(each)).toEqual(['delete', 'create', 'start']);
  });
});
