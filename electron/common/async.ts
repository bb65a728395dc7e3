export const sleep = (milliseconds: number): Promise<void> => new Promise((done) => setTimeout(done, milliseconds));

/** Rejects with `late()` unless the work settles in time. The work itself goes on. */
export function within<T>(milliseconds: number, work: Promise<T>, late: () => Error): Promise<T> {
  let timer: ReturnType<typeof setTimeout>;
  const deadline = new Promise<never>((_, reject) => (timer = setTimeout(() => reject(late()), milliseconds)));
  return Promise.race([work, deadline]).finally(() => clearTimeout(timer));
}

/** Like `within`, but null when the work is late. */
export function withinOrNull<T>(milliseconds: number, work: Promise<T>): Promise<T | null> {
  let timer: ReturnType<typeof setTimeout>;
  const deadline = new Promise<null>((resolve) => (timer = setTimeout(() => resolve(null), milliseconds)));
  return Promise.race([work, deadline]).finally(() => clearTimeout(timer));
}

/** Polls until `check` holds, and says whether it did in time. */
export async function until(check: () => Promise<boolean> | boolean, milliseconds: number): Promise<boolean> {
  const deadline = performance.now() + milliseconds;
  for (let pause = 2; !(await check()); pause = Math.min(pause + 1, 15)) {
    if (performance.now() > deadline) return false;
    await sleep(pause);
  }
  return true;
}

/** Returns a function that runs its tasks one at a time, in order. */
export function oneAtATime(): <T>(task: () => Promise<T>) => Promise<T> {
  let last: Promise<unknown> = Promise.resolve();
  return (task) => {
    const result = last.then(task);
    last = result.catch(() => undefined);
    return result;
  };
}

/** Each call is answered by a run that began after it; calls that wait together share one. */
export function coalesced<T>(task: () => Promise<T>): () => Promise<T> {
  const queue = oneAtATime();
  let waiting: Promise<T> | null = null;
  return () =>
    (waiting ??= queue(() => {
      waiting = null;
      return task();
    }));
}

/** Works through the items, at most `width` at a time. After a failure it starts no more, and lets the rest end. */
export async function sideBySide<T>(
  width: number,
  items: Iterable<T>,
  work: (item: T) => Promise<unknown>,
): Promise<void> {
  const waiting = [...items].values();
  const errors: unknown[] = [];
  const lane = async (): Promise<void> => {
    for (const item of waiting) if (errors.length === 0) await work(item).catch((error) => errors.push(error));
  };
  await Promise.all(Array.from({ length: width }, lane));
  if (errors.length > 0) throw errors[0];
}
