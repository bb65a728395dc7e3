import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import writeFileAtomic from 'write-file-atomic';
import { z } from 'zod';
import { coalesced } from '../../common/async';
import type { DetailedVersion, Version } from '../../contract/datasets';
import { passOver, passOverUnlessAbsent } from '../../platform/log';

const DAY_MS = 86_400_000;
/** An entry that nobody has asked for in so many days probably belongs to a snapshot that has gone. */
const KEEP_DAYS = 40;

const entry = z.tuple([z.number(), z.array(z.string()), z.number().nullable(), z.number()]);
type Entry = [createdAt: number, periods: string[], momentAt: number | null, lastUsedOnDay: number];

type Dated = Pick<DetailedVersion, 'createdAt' | 'periods' | 'momentAt'>;

/** A snapshot and its copy share a GUID, but not their marks. Their transactions tell them apart. */
const keyOf = ({ guid, txg }: Version): string => `${guid}@${txg}`;

const today = (): number => Math.floor(Date.now() / DAY_MS);

/** Remembers each snapshot's date and Poolbar's marks on it, which are slow to read. Losing the file only costs time. */
export class DateCache {
  private readonly path: string;
  private loaded: Map<string, Entry> | undefined;

  constructor(stateFolder: string) {
    this.path = join(stateFolder, 'snapshot-dates.json');
  }

  recall(snapshot: Version): Dated | undefined {
    const found = this.entries.get(keyOf(snapshot));
    if (!found) return undefined;
    const [createdAt, periods, momentAt, lastUsedOnDay] = found;
    if (lastUsedOnDay !== today()) this.set(snapshot, [createdAt, periods, momentAt, today()]);
    return { createdAt, periods, momentAt };
  }

  remember(snapshot: DetailedVersion): void {
    const fresh: Entry = [snapshot.createdAt, snapshot.periods, snapshot.momentAt, today()];
    if (`${fresh}` !== `${this.entries.get(keyOf(snapshot))}`) this.set(snapshot, fresh);
  }

  private set(snapshot: Version, value: Entry): void {
    this.entries.set(keyOf(snapshot), value);
    void this.save();
  }

  private get entries(): Map<string, Entry> {
    return (this.loaded ??= this.load());
  }

  private load(): Map<string, Entry> {
    try {
      const stored = z.record(z.string(), entry).parse(JSON.parse(readFileSync(this.path, 'utf8')));
      return new Map(Object.entries(stored).filter(([, [, , , lastUsedOnDay]]) => today() - lastUsedOnDay < KEEP_DAYS));
    } catch (error) {
      return passOverUnlessAbsent(`Reading ${this.path}`, new Map<string, Entry>())(error);
    }
  }

  private readonly save = coalesced(() =>
    writeFileAtomic(this.path, JSON.stringify(Object.fromEntries(this.entries)), { mode: 0o600, fsync: false }).catch(
      passOver(`Writing ${this.path}`),
    ),
  );
}
