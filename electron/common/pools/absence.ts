// A job keeps its last error as text, so the sentence for a pool that is not plugged in is made and known here.

export const describeAbsence = (pool: string, paths: readonly string[]): string =>
  `None of the devices of ${pool} is here. It was last on ${paths.join(', ')}.`;

export const tellsOfAbsence = (error: string): boolean => /^None of the devices of .* is here\./.test(error);
