import { EventEmitter } from 'node:events';
import type { Trouble } from '../../contract/network/alerts';
import { log } from '../../platform/log';

const QUIET_MS = 6 * 3_600_000;

/** A trouble is muted while another covers it. */
export type Finding = Trouble & { isMuted?: boolean };

/** One failure of Poolbar's own work. `name` is the job's, or the dataset of a schedule. */
export interface OwnFailure {
  kind: 'backup' | 'verify' | 'schedule' | 'service';
  name: string;
  error: string;
}

interface Events {
  alert: [title: string, body: string, over?: AbortSignal];
  troubles: [kind: string, all: readonly Finding[]];
  failure: [failure: OwnFailure];
}

/**
 * What the user should hear of without looking. The app shows it as a notification; it is always logged.
 * An alert's `over` is aborted when its trouble has ended, and whoever shows the alert then takes it back.
 */
export class Alerts extends EventEmitter<Events> {
  private readonly told = new Map<string, { at: number; shown?: AbortController }>();
  private readonly found = new Map<string, readonly Finding[]>();

  /** The troubles that were last found. */
  get troubles(): Trouble[] {
    return [...this.found.values()].flat().filter(({ isMuted }) => !isMuted);
  }

  /** Tells of each trouble of one kind once, however many events it caused, and takes back those that have ended. */
  track(kind: string, all: readonly Finding[]): void {
    const subjectOf = ({ subject }: Trouble): string => `${kind} ${subject}`;
    this.found.set(kind, all);
    this.forgetAllBut(kind, all.map(subjectOf));
    for (const each of all) {
      if (each.isMuted) this.mute(subjectOf(each));
      else this.tellOnce(subjectOf(each), each.title, each.text);
    }
    this.emit('troubles', kind, all);
  }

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

  private mute(subject: string): void {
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
