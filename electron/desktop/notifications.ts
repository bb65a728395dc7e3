import { Notification } from 'electron';

/** Linux's notification servers read the body as markup. */
const asText = (body: string): string =>
  process.platform === 'linux' ? body.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;') : body;

// A notification that is collected loses its click handler.
const recent: Notification[] = [];

interface Reactions {
  onClick?(): void;
  /** The system did not show it. */
  onFailure?(): void;
  /** Takes it back. */
  over?: AbortSignal;
}

export function notify(title: string, body: string, { onClick, onFailure, over }: Reactions = {}): void {
  if (!Notification.isSupported()) return onFailure?.();
  const notification = new Notification({ title, body: asText(body) });
  if (onClick) notification.on('click', onClick);
  if (onFailure) notification.on('failed', onFailure);
  over?.addEventListener('abort', () => notification.close());
  if (recent.push(notification) > 20) recent.shift();
  notification.show();
}
