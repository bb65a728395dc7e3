import { existsSync } from 'node:fs';
import { createConnection, type Socket } from 'node:net';
import { fromFailure, PoolbarError } from '../common/errors';
import { Frame, frameReader, jsonPayload, writeFrame, type FrameType } from './frames';
import { serviceSocket } from './locations';
import { socketAddress } from './socket-address';
import type { Method, Params, Result } from '../contract/requests';

/** Resolves to null when nothing listens there. */
export function connectTo(path: string): Promise<Socket | null> {
  return new Promise((resolve) => {
    if (!existsSync(path)) return resolve(null);
    const socket = createConnection(socketAddress(path));
    socket.once('connect', () => resolve(socket)).on('error', () => resolve(null));
  });
}

export type FrameListener = (type: number, payload: Buffer) => void;

/** A connection to the service's socket, for one request. */
export class ServiceConnection {
  constructor(readonly socket: Socket) {}

  static async open(): Promise<ServiceConnection | null> {
    const socket = await connectTo(serviceSocket());
    // A service that is leaving hangs up instead of greeting, and no request is lost with it.
    return new Promise((resolve) => {
      if (!socket) resolve(null);
      socket?.once('data', () => resolve(new ServiceConnection(socket))).once('close', () => resolve(null));
    });
  }

  send(type: FrameType, payload?: Buffer): void {
    writeFrame(this.socket, 1, type, payload);
  }

  /** `onFrame` gets whatever the service sends before its answer. */
  request<M extends Method>(method: M, params: Params<M>, onFrame?: FrameListener): Promise<Result<M>> {
    this.send(Frame.request, jsonPayload({ method, params }));
    return new Promise<Result<M>>((resolve, reject) => {
      const read = frameReader((_, type, payload) => {
        if (type === Frame.result) resolve(JSON.parse(payload.toString()));
        else if (type === Frame.failure) reject(fromFailure(JSON.parse(payload.toString())));
        else onFrame?.(type, payload);
      });
      this.socket.on('data', read).once('close', () => {
        reject(new PoolbarError('interrupted', 'The Poolbar service ended before it answered.'));
      });
    }).finally(() => this.socket.destroy());
  }
}
