import { z } from 'zod';
import { absolutePath, zfsName } from './actions';
import { done, nothing, request, type Method, type Params, type Result } from './requests';
import type { AppState, Failure } from './state';

const size = z.object({ columns: z.number().int().min(1), rows: z.number().int().min(1) });

/** What only the window asks, of the desktop around it. */
export const desktopRequests = {
  'desktop.facts': request(
    nothing,
    z.object({
      home: z.string(),
      version: z.string(),
      hasKeychain: z.boolean(),
      helper: z.enum(['installed', 'missing', 'unneeded']),
      helperExplanation: z.string(),
      opensAtLogin: z.boolean(),
      commandsFolder: z.string(),
      commandsInstalled: z.boolean(),
    }),
  ),
  /** The window is listening. Returns the state to begin with. */
  'desktop.ready': request(nothing, z.custom<AppState>()),
  /** The hidden page holds nothing but its `place`, so it may be closed. */
  'desktop.closePage': request(z.object({ place: z.string() }), done),
  'desktop.choose': request(
    z.object({ what: z.enum(['files', 'folder', 'folders', 'new-file']), near: z.string().optional() }),
    z.array(z.string()),
  ),
  'desktop.openFolder': request(z.object({ path: absolutePath }), done),
  'desktop.showFile': request(z.object({ path: absolutePath }), done),
  /** Opens a file in its own app. A program is only shown in its folder. */
  'desktop.openFile': request(z.object({ path: absolutePath }), done),
  'desktop.dragOut': request(z.object({ paths: z.array(absolutePath).min(1) }), done),
  'desktop.abandon': request(z.object({ id: z.number() }), done),
  'desktop.openLogs': request(nothing, done),
  'desktop.setHelper': request(z.object({ installed: z.boolean() }), done),
  'desktop.setOpensAtLogin': request(z.object({ enabled: z.boolean() }), done),
  'desktop.setCommands': request(z.object({ installed: z.boolean() }), done),
  'clipboard.read': request(nothing, z.string()),
  'clipboard.write': request(z.object({ text: z.string() }), done),
  /** A null passphrase forgets it. */
  'keychain.set': request(z.object({ dataset: zfsName, passphrase: z.string().nullable() }), done),
  'terminal.open': request(size, done),
  'terminal.resize': request(size, done),
  'terminal.write': request(z.object({ text: z.string() }), done),
};

export type DesktopMethod = keyof typeof desktopRequests;
export type WindowMethod = Method | DesktopMethod;
export type WindowParams<M extends WindowMethod> = M extends DesktopMethod
  ? z.infer<(typeof desktopRequests)[M]['params']>
  : Params<M & Method>;
export type WindowResult<M extends WindowMethod> = M extends DesktopMethod
  ? z.infer<(typeof desktopRequests)[M]['result']>
  : Result<M & Method>;

export type PoolTab = 'overview' | 'datasets' | 'snapshots' | 'properties';
export type FolderTab = 'overview' | 'history';

/** What the main process tells the window. */
export type Message =
  | { kind: 'state'; state: AppState }
  | { kind: 'failure'; failure: Failure }
  | { kind: 'drop'; paths: string[] }
  | { kind: 'protect' | 'newPool' | 'openPool' | 'showBackups' | 'terminalExit' | 'longHidden' }
  | { kind: 'showPool'; pool: string; tab: PoolTab }
  | { kind: 'showFolder'; copy: string; tab: FolderTab }
  | { kind: 'newBackup'; pool: string }
  | { kind: 'unlock'; dataset: string }
  | { kind: 'terminalOutput'; text: string };
