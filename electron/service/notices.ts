import { log } from '../platform/log';

/** Things that the user should know, shown until they are dismissed or their cause has gone. */
export class Notices {
  private readonly shown = new Map<string, (() => boolean) | undefined>();

  constructor(private readonly onChange: () => void) {}

  get all(): string[] {
    for (const [text, isOver] of this.shown) if (isOver?.()) this.shown.delete(text);
    return [...this.shown.keys()];
  }

  readonly add = (text: string, isOver?: () => boolean): void => {
    log(text);
    this.shown.set(text, isOver);
    this.onChange();
  };

  dismiss(text: string): void {
    this.shown.delete(text);
    this.onChange();
  }
}
