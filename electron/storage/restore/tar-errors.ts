import { unescapeOctal } from '../../common/bytes';
import { byteLength } from '../../common/file-names';
import { lines } from '../../common/text';

/** An entry whose name the host's disk does not take. Its path is relative to the copy. */
export interface RefusedEntry {
  path: string;
  cause: string;
  isBeyondPathLimit: boolean;
}

export interface TarComplaints {
  refused: RefusedEntry[];
  /** About attributes that were not kept. */
  warnings: string[];
  /** tar's words, if it failed for any other reason than refused names. */
  failure: string | null;
}

const PATH_MAX = 4096;

/** GNU tar's form, and that of a Mac's. */
const REFUSED_NAME = [
  /^tar: ((?:copy|\.)\/.+?): Cannot (?:open|mkdir|mknod|mkfifo|create symlink|hard link).*: (File name too long|Invalid argument|Invalid or incomplete multibyte or wide character)$/,
  /^((?:copy|\.)\/.+?): Can't create .*: (File name too long|Illegal byte sequence)$/,
];
const SUMMARY = /^tar: (Exiting with failure status due to previous errors|Error exit delayed from previous errors\.)$/;

function refusalIn(line: string): RefusedEntry | null {
  const [, escaped, cause] = REFUSED_NAME.map((pattern) => pattern.exec(line)).find(Boolean) ?? [];
  if (!escaped || !cause) return null;
  const member = unescapeOctal(escaped, 3);
  return { path: member.replace(/^[^/]*\//, ''), cause, isBeyondPathLimit: byteLength(member) >= PATH_MAX };
}

/** Sorts what the host's tar said while it unpacked. A status of null means that it was killed. */
export function readTarComplaints(status: number | null, stderr: string): TarComplaints {
  const refused = lines(stderr).flatMap((line) => refusalIn(line) ?? []);
  const rest = lines(stderr).filter((line) => !refusalIn(line));
  const warnings = rest.filter((line) => /attribute|acl/i.test(line));
  const others = rest.filter((line) => !warnings.includes(line) && !SUMMARY.test(line));
  const reachedTheEnd = rest.some((line) => SUMMARY.test(line));
  const isFine = status === 0 || (refused.length > 0 && others.length === 0 && reachedTheEnd);
  return { refused, warnings, failure: isFine ? null : (others.length > 0 ? others : rest).join('\n') };
}
