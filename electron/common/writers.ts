import type { Writer } from '../contract/moments';

export const describeWriter = ({ program, path }: Writer): string =>
  `${program ?? 'A program that Poolbar can’t name, perhaps another user’s,'} has ${path} open for writing.`;
