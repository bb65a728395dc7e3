import * as fs from 'node:fs';
import { createHash } from 'node:crypto';
import fc from 'fast-check';

// Random operations on a small tree, so that names collide often. `child` is another file system.

const name = fc.constantFrom('a', 'b', 'c é');
const path = fc
  .tuple(fc.constantFrom('', '', 'child/'), fc.array(name, { minLength: 1, maxLength: 2 }))
  .map(([top, names]) => top + names.join('/'));
const place = fc.oneof(fc.nat(200), fc.nat(1_500_000));

function withFile(file, flags, work) {
  const descriptor = fs.openSync(file, flags);
  try {
    return work(descriptor);
  } finally {
    fs.closeSync(descriptor);
  }
}

const digest = (bytes) => createHash('sha256').update(bytes).digest('hex').slice(0, 12);
const content = (seed, length) => Buffer.alloc(length, `${seed},`);

/** What must be equal. A folder's size and link count are each file system's own affair. */
function describe(file) {
  const status = fs.lstatSync(file);
  const mode = status.mode.toString(8);
  if (status.isSymbolicLink()) return [mode, fs.readlinkSync(file)];
  return status.isFile() ? [mode, status.nlink, status.size, digest(fs.readFileSync(file))] : [mode];
}

const OPERATIONS = {
  write: ({ a, n, m }) => fs.writeFileSync(a, content(m, n)),
  create: ({ a, n }) => fs.writeFileSync(a, `${n}`, { flag: 'wx' }),
  append: ({ a, n }) => fs.appendFileSync(a, `${n}`),
  overwrite: ({ a, n, m }) => withFile(a, 'r+', (file) => fs.writeSync(file, content(n, n), 0, n, m)),
  truncate: ({ a, n }) => fs.truncateSync(a, n),
  read: ({ a }) => digest(fs.readFileSync(a)),
  describe: ({ a }) => describe(a),
  list: ({ a }) => fs.readdirSync(a).sort(),
  mkdir: ({ a }) => fs.mkdirSync(a),
  rmdir: ({ a }) => fs.rmdirSync(a),
  unlink: ({ a }) => fs.unlinkSync(a),
  rename: ({ a, b }) => fs.renameSync(a, b),
  link: ({ a, b }) => fs.linkSync(a, b),
  symlink: ({ a, n }) => fs.symlinkSync(['a', 'b/a', 'nowhere'][n % 3], a),
  copy: ({ a, b }) => withFile(a, 'r', (file) => fs.fstatSync(file).isFile() && fs.copyFileSync(a, b)),
  chmod: ({ a, n }) => fs.chmodSync(a, 0o700 | (n & 0o77)),
  sameFile: ({ a, b }) =>
    ['dev', 'ino'].every(
      (field) => fs.statSync(a, { bigint: true })[field] === fs.statSync(b, { bigint: true })[field],
    ),
  setTime({ a, n }) {
    fs.utimesSync(a, n, n);
    return fs.statSync(a).mtimeMs;
  },
  useWhileDeleted: ({ a, n }) =>
    withFile(a, 'r+', (file) => {
      fs.unlinkSync(a);
      fs.writeSync(file, 'x', n);
      return [fs.fstatSync(file).nlink, digest(fs.readFileSync(file))];
    }),
};

export const fileOperation = fc.record({
  kind: fc.constantFrom(...Object.keys(OPERATIONS), 'mkdir', 'write', 'link'),
  a: path,
  b: path,
  n: place,
  m: place,
});

/** Returns the result, or the error's code. */
export function perform(root, { kind, a, b, ...numbers }) {
  try {
    return { result: OPERATIONS[kind]({ a: `${root}/${a}`, b: `${root}/${b}`, ...numbers }) };
  } catch (error) {
    return { error: error.code };
  }
}

/** Every file below a folder, with the first name under which its inode was seen. */
export function treeOf(root, folder = '', firstNames = new Map()) {
  return fs
    .readdirSync(`${root}/${folder}`)
    .sort()
    .flatMap((entry) => {
      const inner = `${folder}${entry}`;
      const status = fs.lstatSync(`${root}/${inner}`, { bigint: true });
      const inode = `${status.dev}:${status.ino}`;
      if (!firstNames.has(inode)) firstNames.set(inode, inner);
      const row = [inner, firstNames.get(inode), ...describe(`${root}/${inner}`)].join(' ');
      return status.isDirectory() ? [row, ...treeOf(root, `${inner}/`, firstNames)] : row;
    });
}
