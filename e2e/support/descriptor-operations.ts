import fc from 'fast-check';
import { project, type Install } from './install';

// Random operations on open files: open flags, fcntl and mappings. descriptor-operations.py carries them out.

const SLOTS = [0, 1, 2];
const KINDS = [
  ...['open', 'setFlags', 'write', 'writeAt', 'appendOnce', 'read', 'seek', 'truncate'],
  ...['writeMapped', 'writeMapped', 'readMapped', 'copyRange'],
];

const operation = fc.record({
  kind: fc.constantFrom(...KINDS),
  slot: fc.constantFrom(...SLOTS),
  path: fc.constantFrom('open', 'also open', 'child/open'),
  access: fc.constantFrom('RDWR', 'RDWR', 'RDWR', 'WRONLY', 'RDONLY'),
  flags: fc.subarray(['APPEND', 'CREAT', 'EXCL', 'TRUNC', 'DSYNC', 'NONBLOCK', 'NOATIME']),
  offset: fc.oneof(fc.nat(200), fc.nat(300_000)),
  length: fc.oneof(fc.integer({ min: 1, max: 200 }), fc.integer({ min: 1, max: 200_000 })),
  is_flushed: fc.boolean(),
});

/** Each program begins by opening a file for appending in every slot. */
export const descriptorProgram = (length: number): fc.Arbitrary<object[]> =>
  fc
    .array(operation, { minLength: length, maxLength: length })
    .map((operations) => [
      ...SLOTS.map((slot) => ({ ...operations[slot], kind: 'open', slot, access: 'RDWR', flags: ['APPEND', 'CREAT'] })),
      ...operations,
    ]);

/** Returns a line for each operation, with its result or its error's code. */
export async function runDescriptorProgram(install: Install, root: string, program: object[]): Promise<string[]> {
  const script = `${project}/e2e/support/descriptor-operations.py`;
  return (await install.run('python3', [script, root, JSON.stringify(program)])).split('\n');
}
