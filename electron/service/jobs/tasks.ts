import { PoolbarError, toFailure } from '../../common/errors';
import type { Task } from '../../contract/state';

const MAX_FINISHED = 100;
const PROGRESS_INTERVAL_MS = 500;

export interface TaskContext {
  signal: AbortSignal;
  report(done: number, total: number): void;
  onHindrance(text?: string): void;
}

interface TaskOptions<T> extends Partial<Pick<Task, 'cancellable' | 'subject'>> {
  title: string;
  /** Cancels it too. */
  signal?: AbortSignal;
  shortfallOf?(result: T): string | undefined;
}

/** The work that the service is doing and has done, newest first. */
export class Tasks {
  all: Task[] = [];
  private lastId = 0;
  private readonly controllers = new Map<number, AbortController>();

  constructor(private readonly onChange: () => void) {}

  get running(): number {
    return this.controllers.size;
  }

  /** Only work that watches its signal may be `cancellable`. `subject` lets a screen find its task. */
  async run<T>(
    { title, cancellable = false, subject = null, signal, shortfallOf }: TaskOptions<T>,
    work: (context: TaskContext) => Promise<T>,
  ): Promise<T> {
    const id = ++this.lastId;
    const startedAt = Date.now();
    const controller = new AbortController();
    const update = (changes: Partial<Task>): void => {
      this.all = this.all.map((task) => (task.id === id ? { ...task, ...changes } : task));
      this.onChange();
    };
    let reportedAt = 0;
    const report = (done: number, total: number): void => {
      if (Date.now() - reportedAt < PROGRESS_INTERVAL_MS) return;
      reportedAt = Date.now();
      const bytesPerSecond = done / Math.max(1, (reportedAt - startedAt) / 1000);
      const secondsLeft = bytesPerSecond && total > done ? (total - done) / bytesPerSecond : null;
      update({ progress: { done, total, bytesPerSecond, secondsLeft } });
    };
    const onHindrance = (hindrance?: string): void => {
      if (this.all.find((each) => each.id === id)?.hindrance !== hindrance) update({ hindrance });
    };
    const task: Task = { id, title, subject, state: 'running', startedAt, cancellable, progress: null, failure: null };
    this.all = [task, ...this.all.filter(({ state }, at) => state === 'running' || at < MAX_FINISHED)];
    this.controllers.set(id, controller);
    signal?.addEventListener('abort', () => controller.abort());
    this.onChange();
    try {
      const result = await work({ signal: controller.signal, report, onHindrance });
      update({ state: 'done', progress: null, shortfall: shortfallOf?.(result) });
      return result;
    } catch (error) {
      update(
        controller.signal.aborted
          ? { state: 'cancelled', progress: null }
          : { state: 'failed', progress: null, failure: toFailure(error) },
      );
      throw controller.signal.aborted ? new PoolbarError('cancelled', 'It was cancelled.') : error;
    } finally {
      this.controllers.delete(id);
    }
  }

  cancelAll(): void {
    for (const controller of this.controllers.values()) controller.abort();
  }

  cancel(id: number): void {
    this.controllers.get(id)?.abort();
  }
}
