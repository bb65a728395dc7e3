import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { expect, test } from '@playwright/test';
import { FLUSH_SOURCE, folderToolSources } from '../../build/setup/mac-programs';
import { OLDEST_MACOS } from '../../build/setup/requirements.mjs';
import { condaPackage } from '../support/conda';

// The flush library and poolbar-folder are all that a Mac compiles: node-pty comes built, and the guest's programs are built in Linux.

const [SEGMENT, SYMBOLS] = [0x19, 0x2];

/** The processor, the sections' sizes by name, and the symbols' names of a 64-bit Mach-O file. */
function readMachO(file) {
  expect(file.readUInt32LE(0)).toBe(0xfeedfacf);
  const nameAt = (at) => file.toString('latin1', at, at + 16).replace(/\0.*/s, '');
  const found = { processor: file.readUInt32LE(4), sections: {}, symbols: [] };
  for (let left = file.readUInt32LE(16), at = 32; left > 0; left--, at += file.readUInt32LE(at + 4)) {
    const kind = file.readUInt32LE(at);
    for (let number = 0; kind === SEGMENT && number < file.readUInt32LE(at + 64); number++) {
      const section = at + 72 + 80 * number;
      found.sections[nameAt(section)] = { segment: nameAt(section + 16), size: file.readUInt32LE(section + 40) };
    }
    const names = file.readUInt32LE(at + 16);
    if (kind === SYMBOLS)
      found.symbols = file.toString('latin1', names, names + file.readUInt32LE(at + 20)).split('\0');
  }
  return found;
}

for (const [architecture, processor] of Object.entries({ aarch64: 0x0100000c, x86_64: 0x01000007 })) {
  test(`the flush library compiles for ${architecture} Macs, and interposes both flushes`, () => {
    const library = test.info().outputPath('flush.dylib');
    const target = `${architecture}-macos.${OLDEST_MACOS}.0`;
    const options = ['-target', target, '-dynamiclib', '-O2', '-Wall', '-Wextra', '-Werror', '-o', library];
    execFileSync(`${condaPackage('zig=0.15')}/bin/zig`, ['cc', ...options, FLUSH_SOURCE]);
    expect(readMachO(readFileSync(library))).toMatchObject({
      processor,
      // Two pairs of pointers, in a segment where the loader looks for them.
      sections: { __interpose: { segment: expect.stringMatching(/^__DATA/), size: 32 } },
      symbols: expect.arrayContaining(['_fsync', '_fdatasync', '_fcntl', '_ioctl']),
    });
  });

  test(`poolbar-folder compiles for ${architecture} Macs, with their calls for attributes and placeholders`, () => {
    const program = test.info().outputPath('poolbar-folder');
    const warnings = ['-Wall', '-Wextra', '-Wno-unused-parameter', '-Wno-missing-field-initializers', '-Werror'];
    const options = [
      '-target',
      `${architecture}-macos.${OLDEST_MACOS}.0`,
      '-O2',
      ...warnings,
      '-o',
      program,
      '-idirafter',
      `${import.meta.dirname}/../support/mac`,
    ];
    execFileSync(`${condaPackage('zig=0.15')}/bin/zig`, ['cc', ...options, ...folderToolSources()]);
    expect(readMachO(readFileSync(program))).toMatchObject({
      processor,
      symbols: expect.arrayContaining(['_fgetxattr', '_setiopolicy_np', '_getattrlist']),
    });
  });
}
