import { EventEmitter, once } from 'node:events';
import { rmSync } from 'node:fs';
import { createServer, type Socket } from 'node:net';
import { until } from '../../common/async';
import { PoolbarError, toFailure } from '../../common/errors';
import { Frame, frameReader, GuestSignal, jsonPayload, writeFrame } from '../../platform/frames';
import { serviceSocket } from '../../platform/locations';
import type { Method, Params } from '../../contract/requests';
import { handle, parseParams } from './handlers';
import { logError } from '../../platform/log';
import type { Service } from '../service';
import { ShellCaller } from './shell-caller';
import { wasReplaced } from '../process/upgrade';

const MAX_REQUEST_BYTES = 4 << 20;
const MAX_COMMANDS = 128;
/** These can follow a pool forever, and lose nothing when they are cut off. */
const FOLLOWERS = ['events', 'iostat', 'list', 'status', 'wait'];

/** Serves the contract on the state folder's socket, one request to a connection. */
export class SocketServer extends EventEmitter<{ idle: []; handedOver: [] }> {
  private readonly server = createServer((socket) => this.accept(socket));
  private readonly connections = new Set<Socket>();
  private readonly commands = new Map<ShellCaller, Params<'command.run'>>();
  private readonly told = new Set<string>();

  constructor(
    private readonly service: Service,
    private readonly owner: 'app' | 'serve' | 'on-demand',
  ) {
    super();
  }

  get isIdle(): boolean {
    return this.connections.size === 0 && this.commands.size === 0 && this.service.tasks.running === 0;
  }

  /** Only the owner of the state folder may call it, so a socket that is there is stale. */
  async listen(): Promise<void> {
    rmSync(serviceSocket(), { force: true });
    await once(this.server.listen(serviceSocket()), 'listening');
  }

  close(): void {
    this.server.close();
  }

  private accept(socket: Socket): void {
    socket.on('error', () => undefined);
    // A caller that gets no greeting starts a service of its own version, which adopts the VM.
    if (this.owner === 'on-demand' && this.isIdle && wasReplaced()) {
      this.close();
      return void this.service.release().then(() => this.emit('handedOver'));
    }
    this.connections.add(socket);
    const gone = new AbortController();
    socket.once('close', () => {
      gone.abort();
      this.connections.delete(socket);
      if (this.isIdle) this.emit('idle');
    });
    let caller: ShellCaller | undefined;
    const answer = async (payload: Buffer): Promise<unknown> => {
      const { method, params } = JSON.parse(payload.toString()) as { method: Method; params: unknown };
      if (method === 'service.handOver') return this.handOver(socket);
      if (method !== 'command.run') return handle(this.service, method, params, gone.signal);
      const request = parseParams(method, params);
      return this.run((caller = new ShellCaller(socket, request)), request);
    };
    const fail = (id: number, error: unknown): void => {
      if (!(error instanceof PoolbarError)) logError(error);
      writeFrame(socket, id, Frame.failure, jsonPayload(toFailure(error)));
    };
    const read = frameReader((id, type, payload) => {
      if (type !== Frame.request) return caller?.receive(type, payload);
      answer(payload)
        .then((result) => {
          this.tellNotices(socket, id);
          writeFrame(socket, id, Frame.result, jsonPayload(result));
        })
        .catch((error) => fail(id, error));
    }, MAX_REQUEST_BYTES);
    socket.on('data', (chunk) => {
      try {
        if (socket.writable) read(chunk);
      } catch (error) {
        fail(0, new PoolbarError('limit', toFailure(error).message));
        socket.end();
      }
    });
    writeFrame(socket, 0, Frame.hello);
  }

  /** Without a window, the first command after a notice is the one to say it. */
  private tellNotices(socket: Socket, id: number): void {
    for (const notice of this.owner === 'app' ? [] : this.service.notices) {
      if (!this.told.has(notice)) writeFrame(socket, id, Frame.stderr, Buffer.from(`poolbar: ${notice}\n`));
      this.told.add(notice);
    }
  }

  private async run(caller: ShellCaller, request: Params<'command.run'>): Promise<number> {
    if (this.commands.size >= MAX_COMMANDS) {
      throw new PoolbarError('limit', `${MAX_COMMANDS} commands are running already. Try again when some have ended.`);
    }
    this.commands.set(caller, request);
    try {
      const session = await this.service.start();
      const { commands } = session.storage;
      caller.attach(session);
      if (request.tool !== 'exec') return await commands.execute(request.tool, request.args, caller);
      const status = await caller.run(request.args, 'interactive');
      await commands.settle('mounts');
      return status;
    } finally {
      this.commands.delete(caller);
      if (this.isIdle) this.emit('idle');
    }
  }

  private async handOver(asker: Socket): Promise<boolean> {
    if (this.owner === 'app') return false;
    const isQuiet = (): boolean => {
      for (const [caller, { tool, args }] of this.commands) {
        if (tool === 'zpool' && FOLLOWERS.includes(args[0] ?? '') && patience < Date.now()) {
          caller.interrupt(GuestSignal.SIGTERM);
        }
      }
      return asker.destroyed || (this.commands.size + this.service.tasks.running === 0 && this.connections.size === 1);
    };
    const patience = Date.now() + 3000;
    await until(isQuiet, Infinity);
    if (asker.destroyed) return false;
    this.close();
    await this.service.release();
    asker.once('close', () => this.emit('handedOver'));
    return true;
  }
}
