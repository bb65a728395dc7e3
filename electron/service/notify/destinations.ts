import { hostname } from 'node:os';
import { join } from 'node:path';
import { z } from 'zod';
import { describeDestination, parseDestination } from '../../common/network/destinations';
import { messageOf, PoolbarError } from '../../common/errors';
import {
  alertMessage,
  trouble,
  type AlertDestination,
  type AlertMessage,
  type NewDestination,
  type Trouble,
} from '../../contract/network/alerts';
import type { Result } from '../../contract/requests';
import { sendAlert } from '../../host/alerts/send';
import { readSecretFile } from '../../host/files/secret-file';
import { stateFolder } from '../../platform/locations';
import { log } from '../../platform/log';
import { StateFile, type Report } from '../../platform/state-file';
import type { Secrets } from '../jobs/stores';
import type { Finding } from '../watch/alerts';
import { changesOf } from './changes';
import { Retrying } from './retrying';

const MAX_WAITING = 200;

const storedDestination = z.object({
  id: z.number(),
  url: z.string(),
  passwordFile: z.string().optional(),
  isInKeychain: z.boolean(),
  /** The alerts that have not reached it yet, oldest first. */
  outbox: z.array(alertMessage),
});
type Stored = z.infer<typeof storedDestination>;

/** `reported` has the troubles whose beginning was sent, by their kind. */
const stored = z.object({ destinations: z.array(storedDestination), reported: z.record(z.string(), z.array(trouble)) });

const keyOf = (id: number): string => `alerts ${id}`;

function messageAbout(event: AlertMessage['event'], { subject, title, text }: Trouble): AlertMessage {
  const words =
    event === 'ended' ? { title: `Resolved: ${title}`, text: 'This no longer needs attention.' } : { title, text };
  return { event, subject, ...words, host: hostname(), time: new Date().toISOString() };
}

const TEST = { subject: 'test', title: 'A test from Poolbar', text: 'Alerts from this computer arrive here.' };

/** Sends each trouble's beginning and end to every destination. What is not sent yet outlasts a restart. */
export class Destinations {
  private readonly file: StateFile<z.infer<typeof stored>>;
  private readonly senders = new Map<number, Retrying>();

  constructor(
    report: Report,
    private readonly keychain: () => Secrets | null,
  ) {
    this.file = new StateFile(join(stateFolder(), 'alerts.json'), stored, { destinations: [], reported: {} }, report);
  }

  get listed(): AlertDestination[] {
    return this.all.map(({ id, url, outbox }) => {
      const destination = parseDestination(url);
      const lastError = this.senders.get(id)?.lastError ?? null;
      return {
        id,
        kind: destination.kind,
        address: describeDestination(destination),
        waiting: outbox.length,
        lastError,
      };
    });
  }

  get sending(): Promise<void>[] {
    return [...this.senders.values()].flatMap(({ running }) => running ?? []);
  }

  /** A new destination hears of the troubles that there are already. */
  async add({ url: typed, passwordFile, password }: NewDestination): Promise<number> {
    const url = typed.trim();
    const { user } = parseDestination(url);
    if (user && !passwordFile && !password)
      throw new PoolbarError('invalid', 'The URL names a user, so give their password with --password-file.');
    if (passwordFile) await readPassword(passwordFile);
    if (this.all.some((each) => each.url === url)) throw new PoolbarError('in-use', 'Alerts go there already.');
    const keychain = this.keychain();
    if (password && !keychain)
      throw new PoolbarError('missing', 'Only the app can reach the keychain. Give --password-file instead.');
    const id = Math.max(0, ...this.all.map((each) => each.id)) + 1;
    if (password) await keychain?.write(keyOf(id), password);
    const outbox = Object.values(this.file.value.reported).flatMap((open) =>
      open.map((each) => messageAbout('began', each)),
    );
    this.write([...this.all, { id, url, passwordFile, isInKeychain: Boolean(password), outbox }]);
    this.sendWaiting();
    return id;
  }

  async remove(which: string): Promise<void> {
    const { id, isInKeychain } = this.named(which);
    this.write(this.all.filter((each) => each.id !== id));
    this.senders.delete(id);
    if (isInKeychain) await this.keychain()?.write(keyOf(id), null);
  }

  /** Sends a test to one destination or to all, and waits for the outcome. */
  async test(which?: string): Promise<Result<'notify.test'>> {
    const chosen = which === undefined ? this.all : [this.named(which)];
    if (chosen.length === 0)
      throw new PoolbarError('missing', 'Alerts go nowhere yet. Add a place with "poolbar notify add URL".');
    const results = chosen.map(async (each) => ({
      id: each.id,
      address: describeDestination(parseDestination(each.url)),
      error: await this.send(each, messageAbout('test', TEST)).then(() => null, messageOf),
    }));
    return Promise.all(results).finally(() => this.sendWaiting());
  }

  /** Give it all the troubles of one kind. It returns at once. */
  update(kind: string, found: readonly Finding[], isInView: (pool: string) => boolean): void {
    const { reported } = this.file.value;
    const named = found.map((each) => ({ ...each, subject: `${kind} ${each.subject}` }));
    const { began, ended, open } = changesOf(reported[kind] ?? [], named, isInView);
    const messages = [
      ...ended.map((each) => messageAbout('ended', each)),
      ...began.map((each) => messageAbout('began', each)),
    ];
    if (messages.length === 0) return;
    const destinations = this.all.map((each) => {
      const outbox = [...each.outbox, ...messages];
      if (outbox.length > MAX_WAITING)
        log(`More than ${MAX_WAITING} alerts wait for destination ${each.id}, so the oldest go.`);
      return { ...each, outbox: outbox.slice(-MAX_WAITING) };
    });
    this.file.write({ destinations, reported: { ...reported, [kind]: open } });
    this.sendWaiting();
  }

  sendWaiting(): void {
    for (const { id } of this.all.filter(({ outbox }) => outbox.length > 0)) {
      const sender =
        this.senders.get(id) ?? new Retrying(`Sending an alert to destination ${id}`, () => this.drain(id));
      this.senders.set(id, sender);
      sender.start();
    }
  }

  private get all(): Stored[] {
    return this.file.value.destinations;
  }

  private named(which: string): Stored {
    const found = this.all.find(({ id, url }) => [`${id}`, url].includes(which.trim()));
    if (!found)
      throw new PoolbarError('missing', 'There is no such destination. "poolbar notify list" shows their numbers.');
    return found;
  }

  private async drain(id: number): Promise<void> {
    for (;;) {
      const destination = this.all.find((each) => each.id === id);
      const [message] = destination?.outbox ?? [];
      if (!destination || !message) return;
      await this.send(destination, message);
      this.write(
        this.all.map((each) =>
          each.id === id ? { ...each, outbox: each.outbox.filter((other) => other !== message) } : each,
        ),
      );
    }
  }

  private async send({ id, url, passwordFile, isInKeychain }: Stored, message: AlertMessage): Promise<void> {
    const password = passwordFile
      ? await readPassword(passwordFile)
      : isInKeychain
        ? await this.keychain()?.read(keyOf(id))
        : undefined;
    if (isInKeychain && password === undefined)
      throw new PoolbarError('missing', 'Its password is in the keychain, which only the open app can reach.');
    await sendAlert(parseDestination(url), password, message);
  }

  private write(destinations: Stored[]): void {
    this.file.write({ ...this.file.value, destinations });
  }
}

async function readPassword(file: string): Promise<string> {
  const password = (await readSecretFile(file)).trim();
  if (/^[^\p{Cc}]+$/u.test(password)) return password;
  throw new PoolbarError('invalid', `${file} must hold one line, with the password or the token.`);
}
