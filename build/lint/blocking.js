// Calls that block the service's one thread. A path of the user's may lie on a mount that waits for a guest which only
// that thread can restart, and a dialog or the keychain waits for the user.

/** The files whose synchronous calls touch only the state folder, the cache, Poolbar's own programs or /proc. */
const OWN_FILES_ONLY = [
  'platform/{client,installation,log,programs,sandbox,socket-address,state-file}.ts',
  'host/kernel-tables.ts',
  'host/mounts/{fuse-process,relay-transport}.ts',
  'service/process/{state-folder,upgrade}.ts',
  'service/watch/event-stream.ts',
  'storage/catalog/date-cache.ts',
  'vm/{boot,shared-memory}.ts',
  'vm/qemu/{launch,processor,requirements,saved-state}.ts',
].map((path) => `electron/${path}`);

const FILE_CALL = 'It can wait on a mount. Use node:fs/promises, or host/files/io.ts.';
const FILE_CALLS = [
  {
    selector: 'ImportDeclaration[source.value=/^(node:)?(fs|child_process)$/] > ImportSpecifier[imported.name=/Sync$/]',
    message: FILE_CALL,
  },
  { selector: 'MemberExpression[object.name=/^(fs|childProcess)$/][property.name=/Sync$/]', message: FILE_CALL },
  { selector: 'ImportSpecifier[imported.name="canAccess"]', message: FILE_CALL },
];

const DIALOG = 'On a Mac it stops the main process. Use an asynchronous dialog, with the window as its parent.';
const PROMPTS = [
  { selector: 'MemberExpression[object.name="dialog"][property.name=/Sync$|^showErrorBox$/]', message: DIALOG },
  { selector: 'CallExpression[callee.object.name="dialog"][arguments.length<2]', message: DIALOG },
  {
    selector:
      'MemberExpression[object.name="safeStorage"][property.name=/^((en|de)cryptString|isEncryptionAvailable)$/]',
    message: 'It waits for the keychain. Use desktop/safe-storage.ts.',
  },
];

/** @type {import('eslint').Linter.Config[]} */
export const noBlockingCalls = [
  {
    files: ['electron/**/*.ts'],
    // The command is a process of its own.
    ignores: ['**/*.test.ts', 'electron/cli/**'],
    rules: { 'no-restricted-syntax': ['error', ...FILE_CALLS, ...PROMPTS] },
  },
  { files: OWN_FILES_ONLY, rules: { 'no-restricted-syntax': ['error', ...PROMPTS] } },
];
