import { join } from 'node:path';
import { z } from 'zod';
import { masked, parsePing } from '../../common/network/destinations';
import { sendPing } from '../../host/alerts/send';
import { stateFolder } from '../../platform/locations';
import { log } from '../../platform/log';
import { StateFile, type Report } from '../../platform/state-file';
import { Retrying } from './retrying';

/** A later ping would vouch for a backup that is no longer fresh. */
const VALID_MS = 3_600_000;

const stored = z.object({ pings: z.array(z.object({ job: z.string(), url: z.string() })) });

/** Tells each job's heartbeat service of its runs. The URLs are secret, so they are kept apart from the jobs. */
export class Heartbeats {
  private readonly file: StateFile<z.infer<typeof stored>>;
  private readonly untold = new Map<string, { hasSucceeded: boolean; at: number }>();
  private readonly senders = new Map<string, Retrying>();

  constructor(report: Report) {
    this.file = new StateFile(join(stateFolder(), 'pings.json'), stored, { pings: [] }, report);
  }

  get sending(): Promise<void>[] {
    return [...this.senders.values()].flatMap(({ running }) => running ?? []);
  }

  maskedUrlOf(job: string): string | undefined {
    const url = this.urlOf(job);
    return url && masked(url);
  }

  /** An empty URL is none. */
  set(job: string, url: string): void {
    if (url === '' && !this.urlOf(job)) return;
    const others = this.file.value.pings.filter((each) => each.job !== job);
    this.file.write({ pings: url === '' ? others : [...others, { job, url: parsePing(url).href }] });
  }

  /** It returns at once. Of the runs that a dead network has kept untold, only the last counts. */
  noteRun(job: string, hasSucceeded: boolean): void {
    if (!this.urlOf(job)) return;
    this.untold.set(job, { hasSucceeded, at: Date.now() });
    const sender = this.senders.get(job) ?? new Retrying(`The ping of ${job}`, () => this.tell(job));
    this.senders.set(job, sender);
    sender.start();
  }

  private urlOf(job: string): string | undefined {
    return this.file.value.pings.find((each) => each.job === job)?.url;
  }

  private async tell(job: string): Promise<void> {
    const [url, run] = [this.urlOf(job), this.untold.get(job)];
    if (!url || !run) return;
    if (Date.now() - run.at > VALID_MS) log(`The ping of ${job} is too old to be sent.`);
    else await sendPing(url, run.hasSucceeded);
    if (this.untold.get(job) === run) this.untold.delete(job);
  }
}
