import { EventEmitter } from 'node:events';
import { log } from '../../platform/log';

const QUIET_MS = 6 * 3_600_000;

/** What the user should hear of without looking. The app shows it as a notification; it is always logged. */
export class Alerts extends EventEmitter<{ alert: [title: string, body: string] }> {
  private readonly told = new Map<string, number>();

  tell(title: string, body: string): void {
    log(`${title}: ${body}`);
    this.emit('alert', title, body);
  }

  /** For trouble that lasts or recurs: the same subject is not raised again for some hours. */
  tellOnce(subject: string, title: string, body: string): void {
    if (Math.abs(Date.now() - (this.told.get(subject) ?? 0)) < QUIET_MS) return;
    this.mute(subject);
    this.tell(title, body);
  }

  mute(subject: string): void {
    this.told.set(subject, Date.now());
  }

  /** The trouble is over, so the next is news again. */
  forget(subject: string): void {
    this.told.delete(subject);
  }
}
