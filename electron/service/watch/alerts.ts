import { EventEmitter } from 'node:events';
import { log } from '../../platform/log';

const QUIET_MS = 6 * 3_600_000;

/**
 * What the user should hear of without looking. The app shows it as a notification; it is always logged.
 * An alert's `over` is aborted when its trouble has ended, and whoever shows the alert then takes it back.
 */
export class Alerts extends EventEmitter<{ alert: [title: string, body: string, over?: AbortSignal] }> {
  private readonly told = new Map<string, { at: number; shown?: AbortController }>();

  tell(title: string, body: string, over?: AbortSignal): void {
    log(`${title}: ${body}`);
    this.emit('alert', title, body, over);
  }

  /** Tells of trouble that lasts or recurs: the same subject is not raised again for some hours. */
  tellOnce(subject: string, title: string, body: string): void {
    if (Math.abs(Date.now() - (this.told.get(subject)?.at ?? 0)) < QUIET_MS) return;
    this.forget(subject);
    const shown = new AbortController();
    this.told.set(subject, { at: Date.now(), shown });
    this.tell(title, body, shown.signal);
  }

  mute(subject: string): void {
    this.told.set(subject, { ...this.told.get(subject), at: Date.now() });
  }

  /** The trouble is over, so its alert is taken back, and the next is news again. */
  forget(subject: string): void {
    this.told.get(subject)?.shown?.abort();
    this.told.delete(subject);
  }

  /** The subjects of one kind, which is their first word, that were told or muted and are not over. */
  subjectsOf(kind: string): string[] {
    return [...this.told.keys()].filter((subject) => subject.startsWith(`${kind} `));
  }

  /** Ends every trouble of one kind but those that last. */
  forgetAllBut(kind: string, lasting: readonly string[]): void {
    for (const subject of this.subjectsOf(kind)) if (!lasting.includes(subject)) this.forget(subject);
  }
}
