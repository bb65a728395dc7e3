import type { Message, WindowMethod, WindowParams, WindowResult } from './desktop';
import type { Failure } from './state';

export const CALL_CHANNEL = 'poolbar:call';
export const MESSAGE_CHANNEL = 'poolbar:message';

/** Errors lose their fields on the way to the window, so a failure travels as a value. */
export type Answer<T> = { result: T } | { failure: Failure };

/** All that the window can reach, as `window.poolbar`. */
export interface Bridge {
  /** With an `id`, `desktop.abandon` can end it early. */
  call<M extends WindowMethod>(method: M, params: WindowParams<M>, id?: number): Promise<Answer<WindowResult<M>>>;
  listen(listener: (message: Message) => void): () => void;
  pathOf(file: File): string;
}
