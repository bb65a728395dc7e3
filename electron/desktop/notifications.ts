import { Notification } from 'electron';

/** Linux's notification servers read the body as markup. */
const asText = (body: string): string =>
  process.platform === 'linux' ? body.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;') : body;

// A notification that is collected loses its click handler.
const recent: Notification[] = [];

export function notify(title: string, body: string, onClick?: () => void): void {
  if (!Notification.isSupported()) return;
  const notification = new Notification({ title, body: asText(body) });
  if (onClick) notification.on('click', onClick);
  if (recent.push(notification) > 20) recent.shift();
  notification.show();
}
