import { EventEmitter } from 'node:events';
import { createServer, type Socket } from 'node:net';
import { until } from '../../common/async';
import { PoolbarError, toFailure } from '../../common/errors';
import type { Method, Params } from '../../contract/requests';
import { Frame, frameReader, GuestSignal, jsonPayload, writeFrame } from '../../platform/frames';
import { serviceSocket } from '../../platform/locations';
import { listenAt } from '../../platform/socket-address';
import type { Tasks } from '../jobs/tasks';
import type { LifeCycle } from '../life-cycle/life-cycle';
import { checkRoomForCommand, MAX_REQUEST_BYTES } from '../limits';
import type { Notices } from '../notices';
import { wasReplaced } from '../process/upgrade';
import type { GuestRest } from '../resting';
import type { Session } from '../session';
import { failureOfRequest, parseParams, type Answerer } from './answer';
import { ShellCaller } from './shell-caller';

/** The subcommands that can follow a pool for ever, and lose nothing when they are cut off. */
const FOLLOWERS = ['events', 'iostat', 'list', 'status', 'wait'];

export interface SocketServerNeeds {
  answer: Answerer;
  lifeCycle: LifeCycle<Session>;
  rest: GuestRest;
  tasks: Tasks;
  notices: Notices;
}

/** Serves the contract on the state folder's socket, one request to a connection. */
export class SocketServer extends EventEmitter<{ idle: []; handedOver: [] }> {
  private readonly server = createServer((socket) => this.accept(socket));
  private readonly connections = new Set<Socket>();
  private readonly commands = new Map<ShellCaller, Params<'command.run'>>();
  private readonly told = new Set<string>();

  constructor(
    private readonly needs: SocketServerNeeds,
    private readonly owner: 'app' | 'serve' | 'on-demand',
  ) {
    super();
  }

  get isIdle(): boolean {
    return this.connections.size === 0 && this.commands.size === 0 && this.needs.tasks.running === 0;
  }

  /** Only the owner of the state folder may call it, so a socket that is there is stale. */
  listen(): Promise<void> {
    return listenAt(this.server, serviceSocket());
  }

  close(): void {
    this.server.close();
  }

  private accept(socket: Socket): void {
    // A command that is interrupted just hangs up, and 'close' deals with that.
    socket.on('error', () => undefined);
    // A caller that gets no greeting starts a service of its own version, which adopts the VM.
    if (this.owner === 'on-demand' && this.isIdle && wasReplaced()) {
      this.close();
      return void this.needs.lifeCycle.release().then(() => this.emit('handedOver'));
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
      if (method === 'service.start') this.needs.rest.keepAwake();
      if (method !== 'command.run') return this.needs.answer(method, params, gone.signal);
      const request = parseParams(method, params);
      // What a user's own command leaves in the guest would be lost.
      if (request.tool === 'exec') this.needs.rest.keepAwake();
      const shell = (caller = new ShellCaller(socket, request));
      return this.needs.rest.around(method, () => this.attempt(shell, request));
    };
    const fail = (id: number, error: unknown): void => {
      writeFrame(socket, id, Frame.failure, jsonPayload(failureOfRequest(error)));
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
    for (const notice of this.owner === 'app' ? [] : this.needs.notices.all) {
      if (!this.told.has(notice)) writeFrame(socket, id, Frame.stderr, Buffer.from(`poolbar: ${notice}\n`));
      this.told.add(notice);
    }
  }

  private async attempt(caller: ShellCaller, request: Params<'command.run'>): Promise<number> {
    checkRoomForCommand(this.commands.size);
    this.commands.set(caller, request);
    try {
      const session = await this.needs.lifeCycle.start();
      const { commands, hostView } = session.storage;
      caller.attach(session);
      if (request.tool !== 'exec') return await commands.attempt(request.tool, request.args, caller);
      const status = await caller.attempt(request.args, 'interactive');
      for (const problem of await hostView.updateAfterAnything()) caller.warn(problem);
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
      return asker.destroyed || (this.commands.size + this.needs.tasks.running === 0 && this.connections.size === 1);
    };
    const patience = Date.now() + 3000;
    await until(isQuiet, Infinity);
    if (asker.destroyed) return false;
    this.close();
    await this.needs.lifeCycle.release();
    asker.once('close', () => this.emit('handedOver'));
    return true;
  }
}
