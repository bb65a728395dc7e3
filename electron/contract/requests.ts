import { z } from 'zod';
import { appState, status } from './state';

const nothing = z.object({});
const done = z.null();
const path = z.string().startsWith('/').max(4096);
/** A pool, dataset or snapshot. ZFS judges the rest; this keeps it from being read as an option. */
const name = z.string().regex(/^[A-Za-z][^\0]{0,1023}$/, 'A name starts with a letter.');

export const terminalSize = z.object({ columns: z.number(), rows: z.number(), name: z.string().max(100) });
export type TerminalSize = z.infer<typeof terminalSize>;

const request = <P extends z.ZodType, R extends z.ZodType>(params: P, result: R): { params: P; result: R } => ({
  params,
  result,
});

/** Everything that can be asked of the service, from the window or over its socket. */
export const requests = {
  'service.status': request(nothing, status),
  'service.state': request(nothing, appState),
  'service.start': request(z.object({ cold: z.boolean().optional() }), done),
  'service.stop': request(z.object({ force: z.boolean().optional() }), done),
  /** Asks a headless service to leave, with the VM and its mounts still up. False when the app is the owner. */
  'service.handOver': request(nothing, z.boolean()),
  /** A command on the caller's streams. Only for the socket, which carries them as frames. */
  'command.run': request(
    z.object({
      tool: z.enum(['zfs', 'zpool', 'exec']),
      args: z.array(z.string()),
      cwd: path,
      terminal: terminalSize.nullable(),
      inputIsTerminal: z.boolean(),
      outputIsTerminal: z.boolean(),
    }),
    z.number(),
  ),
  'mount.dataset': request(z.object({ dataset: name, folder: path.optional(), asRoot: z.boolean().optional() }), path),
  'mount.server': request(z.object({ port: z.number().int(), pool: name, folder: path }), done),
  'mount.remove': request(z.object({ target: z.union([path, name]), force: z.boolean().optional() }), done),
};

export type Method = keyof typeof requests;
export type Params<M extends Method> = z.infer<(typeof requests)[M]['params']>;
export type Result<M extends Method> = z.infer<(typeof requests)[M]['result']>;
