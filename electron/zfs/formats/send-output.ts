/** The estimate that `zfs send -nvP` prints. */
export const parseSendSize = (output: string): number => Number(/^size\t(\d+)$/m.exec(output)?.[1] ?? 0);

/** The bytes so far in a progress line of `zfs send -vP` or dd, or null for any other line. */
export function parseSendProgress(line: string): number | null {
  const sent = /^\d\d:\d\d:\d\d\t(\d+)\t/.exec(line)?.[1] ?? /^(\d+) bytes? .*copied/.exec(line)?.[1];
  return sent === undefined ? null : Number(sent);
}

/** The snapshot that a resume token leads to, from the output of `zfs send -nvP -t`. */
export function parseResumeToken(output: string): { name: string; guid: string } | null {
  const name = /^\ttoname = (.*)$/m.exec(output)?.[1];
  const guid = /^\ttoguid = (0x[\da-f]+)$/m.exec(output)?.[1];
  return name && guid ? { name, guid: `${BigInt(guid)}` } : null;
}
