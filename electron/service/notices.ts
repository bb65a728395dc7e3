import { log } from '../platform/log';

/** Things that the user should know, shown until they are dismissed. */
export class Notices {
  all: string[] = [];

  constructor(private readonly onChange: () => void) {}

  readonly add = (text: string): void => {
    log(text);
    if (!this.all.includes(text)) this.all = [...this.all, text];
    this.onChange();
  };

  dismiss(text: string): void {
    this.all = this.all.filter((notice) => notice !== text);
    this.onChange();
  }
}
