import { log } from '../platform/log';

interface Notice {
  at: number;
  isOver?: () => boolean;
  /** One that is dismissed is remembered while its cause lasts, so that it is not said again. */
  isDismissed: boolean;
}

/** An alert that becomes a notice has a title before the same sentence. */
const sayTheSame = (a: string, b: string): boolean => a === b || a.endsWith(`. ${b}`) || b.endsWith(`. ${a}`);

/** Things that the user should know, shown until they are dismissed or their cause has gone. */
export class Notices {
  private readonly notices = new Map<string, Notice>();

  constructor(private readonly onChange: () => void) {}

  get all(): string[] {
    return this.shown.map(([text]) => text);
  }

  /** When each was said, by its text. */
  get times(): Record<string, number> {
    return Object.fromEntries(this.shown.map(([text, { at }]) => [text, at]));
  }

  /** With `isOver` it tells of something that lasts, and is said once. Without, it tells of an event, which is news each time. */
  readonly add = (text: string, isOver?: () => boolean): void => {
    log(text);
    const [said = text, earlier] = this.current.find(([each]) => sayTheSame(each, text)) ?? [];
    if (earlier?.isOver) earlier.isOver = isOver ?? earlier.isOver;
    else this.notices.set(said, { at: Date.now(), isOver, isDismissed: false });
    this.onChange();
  };

  dismiss(text: string): void {
    const notice = this.notices.get(text);
    if (notice?.isOver) notice.isDismissed = true;
    else this.notices.delete(text);
    this.onChange();
  }

  private get current(): [string, Notice][] {
    for (const [text, { isOver }] of this.notices) if (isOver?.()) this.notices.delete(text);
    return [...this.notices];
  }

  private get shown(): [string, Notice][] {
    return this.current.filter(([, { isDismissed }]) => !isDismissed);
  }
}
