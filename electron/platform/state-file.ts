import { existsSync, readFileSync, renameSync } from 'node:fs';
import type { z } from 'zod';
import { decodeText } from '../common/bytes';
import { messageOf, PoolbarError } from '../common/errors';
import writeFileAtomic from 'write-file-atomic';

/** Tells the user of a problem that stops nothing. The notice goes by itself once `isOver` says so. */
export type Report = (problem: string, isOver?: () => boolean) => void;

/** A file's present format. `migrate` takes what any earlier format stored. */
interface Format {
  version: number;
  migrate?(stored: unknown): unknown;
}

/** A JSON file with a format version, written atomically. One that can't be read is never overwritten. */
export class StateFile<T extends object> {
  private current: T;

  constructor(
    private readonly path: string,
    schema: z.ZodType<T>,
    initial: T,
    report: Report,
    private readonly format: Format = { version: 1 },
  ) {
    this.current = initial;
    if (!existsSync(path)) return;
    const content = readFileSync(path);
    try {
      const stored = JSON.parse(decodeText(content, { fatal: true }));
      if (stored.version > format.version) {
        const advice = 'Update Poolbar, or move that file away. It was left as it is.';
        throw new PoolbarError('invalid', `${path} was written by a newer Poolbar. ${advice}`);
      }
      const parsed = schema.safeParse(
        stored.version !== format.version && format.migrate ? format.migrate(stored) : stored,
      );
      if (!parsed.success) throw new Error(parsed.error.issues.map((i) => `${i.path.join('.')}: ${i.message}`)[0]);
      this.current = parsed.data;
    } catch (error) {
      if (error instanceof PoolbarError) throw error;
      const aside = `${path}.damaged-${Date.now()}`;
      renameSync(path, aside);
      report(`${path} could not be read (${messageOf(error)}). It is kept as ${aside}. No pool was touched.`);
    }
  }

  get value(): T {
    return this.current;
  }

  write(value: T): void {
    if (JSON.stringify(value) === JSON.stringify(this.current) && existsSync(this.path)) return;
    const text = `${JSON.stringify({ version: this.format.version, ...value }, null, 2)}\n`;
    writeFileAtomic.sync(this.path, text, { mode: 0o600 });
    this.current = value;
  }
}
