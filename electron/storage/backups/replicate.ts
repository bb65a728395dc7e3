import { PoolbarError } from '../../common/errors';
import { timeStamp } from '../../common/format';
import { count, labelOf, lines } from '../../common/text';
import type { Dataset } from '../../contract/state';
import { passOver } from '../../platform/log';
import { BACKUP_PROPERTY, BASE_BOOKMARK } from '../../zfs/datasets';
import { explainZfsFailure } from '../../zfs/errors';
import { isSnapshot, listPoints, parsePoints, parseSendSize, planReplication, type Point } from '../../zfs/replication';
import { attempt, pipeStream, run, type Endpoint, type Transfer } from './endpoint';

/** Encrypted data travels and rests as it is, so the target never needs the key. */
export const sendFlags = (encrypted: boolean): string => (encrypted ? '-w' : '-Lc');

export interface Route extends Transfer {
  here: Endpoint;
  there: Endpoint;
  /** Tells this target's bookmarks and snapshots from another's. */
  tag: string;
  force: boolean;
}

/** Brings one dataset's copy up to date, a snapshot at a time. A bookmark marks each, so the chain outlives the snapshot. */
export class Replicator {
  private readonly receive: string[];

  constructor(
    private readonly route: Route,
    private readonly source: Dataset,
    private readonly target: string,
  ) {
    const mounting = source.type === 'filesystem' ? ['-u', '-o', 'canmount=noauto'] : [];
    this.receive = [
      'zfs',
      'receive',
      '-s',
      ...mounting,
      '-o',
      'readonly=on',
      '-o',
      `${BACKUP_PROPERTY}=${source.name}`,
    ];
  }

  async run(): Promise<void> {
    const { here, there, report } = this.route;
    await this.resume();
    const points = parsePoints(await run(here, listPoints(this.source.name)));
    const listing = await attempt(there, listPoints(this.target));
    const exists = listing.status === 0;
    if (!exists && !/dataset does not exist/.test(listing.stderr)) throw explainZfsFailure(listing.stderr);
    const { base, missing, diverged } = planReplication(points, parsePoints(listing.stdout));
    if (exists) await (base ? this.undoDivergence(diverged) : this.moveAside());
    else await this.makeParent();

    const total = await this.estimate(base, missing);
    let [previous, done] = [base, 0];
    for (const next of missing) {
      const bookmark = this.bookmarkOf(next);
      if (!points.some(({ name }) => name === bookmark)) await run(here, ['zfs', 'bookmark', next.name, bookmark]);
      const before = done;
      await this.pipe([...this.send, ...(previous ? ['-i', previous.name] : []), next.name], (sent) =>
        report((done = before + sent), total),
      );
      if (previous && previous !== base) await run(here, ['zfs', 'destroy', this.bookmarkOf(previous)]);
      previous = next;
    }
    await this.tidy(points, previous, missing);
  }

  private get send(): string[] {
    return [sendFlags(this.source.encryptionRoot !== null)];
  }

  private pipe(what: string[], onSent: (bytes: number) => void): Promise<void> {
    const { here, there, signal } = this.route;
    return pipeStream(here, ['zfs', 'send', '-vP', ...what], there, [...this.receive, this.target], signal, onSent);
  }

  private bookmarkOf({ guid }: Point): string {
    return `${this.source.name}#${BASE_BOOKMARK}${this.route.tag}-${guid}`;
  }

  private async resume(): Promise<void> {
    const { here, there, report } = this.route;
    const token = (
      await attempt(there, ['zfs', 'get', '-Ho', 'value', 'receive_resume_token', this.target])
    ).stdout.trim();
    if (token === '' || token === '-') return;
    const trial = await attempt(here, ['zfs', 'send', '-nvP', '-t', token]);
    // The token comes from the other machine, which must not get to choose what we send.
    const isOurs = /^\ttoname = (.*)@/m.exec(trial.stdout + trial.stderr)?.[1] === this.source.name;
    if (!isOurs)
      this.requireConsent(`${this.target} holds an unfinished copy of something else, which would be discarded.`);
    const total = Number(/^(?:full|incremental)\t.*\t(\d+)$/m.exec(trial.stdout)?.[1] ?? 0);
    if (isOurs && trial.status === 0) return this.pipe(['-t', token], (sent) => report(sent, total));
    // The snapshot behind the token is gone, so that step starts again.
    await run(there, ['zfs', 'receive', '-A', this.target]);
  }

  private requireConsent(consequence: string, detail?: string): void {
    if (!this.route.force) throw new PoolbarError('diverged', `${consequence} Nothing was changed there.`, detail);
  }

  private async undoDivergence(diverged: Point[]): Promise<void> {
    const { there } = this.route;
    const written = Number(await run(there, ['zfs', 'get', '-Hpo', 'value', 'written', this.target]));
    if (diverged.length === 0 && written === 0) return;
    const own = diverged.length > 0 ? count(diverged.length, 'snapshot') : 'changes';
    this.requireConsent(
      `${this.target} has ${own} of its own, which a backup would destroy.`,
      diverged.map(({ name }) => name).join('\n'),
    );
    const snapshots = parsePoints(await run(there, listPoints(this.target))).filter(isSnapshot);
    await run(there, ['zfs', 'rollback', '-r', snapshots.at(-1 - diverged.length)?.name ?? '']);
  }

  private async moveAside(): Promise<void> {
    const aside = `${this.target}-replaced-${timeStamp(new Date())}`;
    this.requireConsent(`${this.target} holds other data. A backup would first rename it to ${aside}.`);
    await run(this.route.there, ['zfs', 'rename', this.target, aside]);
  }

  private async makeParent(): Promise<void> {
    const parent = this.target.replace(/\/[^/]*$/, '');
    if (parent.includes('/')) await run(this.route.there, ['zfs', 'create', '-p', parent]);
  }

  private async estimate(base: Point | null, missing: Point[]): Promise<number> {
    const [first, last] = [missing[0], missing.at(-1)];
    if (!first || !last) return 0;
    const steps = [
      [...(base ? ['-i', base.name] : []), first.name],
      ...(first === last ? [] : [['-I', first.name, last.name]]),
    ];
    const trials = await Promise.all(
      steps.map((step) => attempt(this.route.here, ['zfs', 'send', '-nvP', ...this.send, ...step])),
    );
    return trials.reduce((sum, { stdout }) => sum + parseSendSize(stdout), 0);
  }

  /** Our older bookmarks go, and so do the snapshots that earlier backups took, once the target has them. */
  private async tidy(points: Point[], newest: Point | null, sent: Point[]): Promise<void> {
    const { here, there, tag } = this.route;
    const received = new Set(
      lines(await run(there, ['zfs', 'list', '-Hp', '-d', '1', '-t', 'snapshot', '-o', 'guid', this.target])),
    );
    if (!newest || !received.has(newest.guid))
      throw new PoolbarError('zfs', `${this.target} did not get ${sent.at(-1)?.name}.`);
    for (const point of points.filter(({ guid }) => guid !== newest.guid)) {
      const isOurs = isSnapshot(point)
        ? received.has(point.guid) && new RegExp(`^backup-[\\d.-]+-${tag}$`).test(labelOf(point.name))
        : point.name === this.bookmarkOf(point);
      // One that is held or cloned stays.
      if (isOurs) await run(here, ['zfs', 'destroy', point.name]).catch(passOver(`Removing ${point.name}`));
    }
  }
}
