import { toBytes } from '../../common/bytes';
import { PoolbarError } from '../../common/errors';
import { lines } from '../../common/text';
import { system } from '../../platform/system';
import { attemptScript } from '../tethered';
import { withShortName } from './paths';

/** The shell changes into the folder, because Node's own change of folder would wait for a mount that does not answer. */
const COPY = 'cd "$1" && exec cp -a -- "$2" "./$3"';
/** Adds what an earlier run left out. */
const COMPLETE = 'cd "$1" && exec cp -au -- "$2" .';
const LINUX_PATH_BYTES = 4096;
/** How much deeper each further run of cp starts. */
const STEP_BYTES = 1024;
const FIND_DEEP_FOLDERS = `cd "$1" && LC_ALL=C exec find . -type d \\( ! -readable -o ! -executable \\) -prune \\
  -o -type d -path '${'?'.repeat(STEP_BYTES)}*' -prune -printf '%P\\0'`;
const MAX_COMPLAINT_LETTERS = 200;

/** How the complaints of GNU's and a Mac's cp end when they concern one file, after which cp goes on. */
const OF_ONE_FILE = [
  'File name too long',
  'Permission denied',
  'Operation not permitted',
  'Operation not supported',
  'Invalid or incomplete multibyte or wide character',
  'Illegal byte sequence',
  '(not copied)',
  '(not copied).',
];

/** Keeps both ends, since the cause follows a path that can be thousands of letters long. */
function shortened(line: string): string {
  const half = MAX_COMPLAINT_LETTERS / 2;
  return line.length > MAX_COMPLAINT_LETTERS ? `${line.slice(0, half)}…${line.slice(-half)}` : line;
}

/** Tells the files that cp left out from a failure of the whole copy. Whatever is unknown counts as a failure. */
export function readComplaints(stderr: string): { leftOut: string[]; failure: string | undefined } {
  const complaints = lines(stderr).map((line) => line.replace(/^cp: /, ''));
  const isOfOneFile = (line: string): boolean => OF_ONE_FILE.some((ending) => line.endsWith(ending));
  return { leftOut: complaints.filter(isOfOneFile), failure: complaints.find((line) => !isOfOneFile(line)) };
}

const isBeyondPathLimit = (complaint: string): boolean =>
  complaint.endsWith('File name too long') && Buffer.byteLength(complaint) > LINUX_PATH_BYTES;

interface Copy {
  /** What the user asked for. */
  subject: string;
  signal: AbortSignal;
}

/** cp stops at the kernel's limit for a path. On Linux it is run again from inside each folder that lies deep down. */
async function copyInSteps(from: string, folder: string, name: string, copy: Copy): Promise<string[]> {
  const { subject, signal } = copy;
  const { succeeded, stderr } = await attemptScript(name === '.' ? COMPLETE : COPY, [folder, from, name], signal);
  const { leftOut, failure } = readComplaints(stderr);
  if (!succeeded && (failure || leftOut.length === 0)) {
    if (/No space left|quota exceeded/i.test(stderr))
      throw new PoolbarError('limit', `${subject} was not copied, because the pool ran out of space.`, stderr);
    throw new PoolbarError('refused', `${subject} was not copied: ${shortened(failure ?? 'cp was ended')}.`, stderr);
  }
  if (!system.hasProc || !leftOut.some(isBeyondPathLimit) || toBytes(from).length > 2 * STEP_BYTES) return leftOut;
  const found = await attemptScript(FIND_DEEP_FOLDERS, [from], signal);
  if (!found.succeeded || found.stdout === '') return leftOut;
  const remaining = leftOut.filter((complaint) => !isBeyondPathLimit(complaint));
  for (const deep of found.stdout.split('\0').slice(0, -1)) {
    const inner = await withShortName(`${from}/${deep}`, (source) =>
      withShortName(`${folder}/${name}/${deep}`, (destination) => copyInSteps(source, destination, '.', copy)),
    );
    for (const complaint of inner) remaining.push(complaint.replace(/\/proc\/\d+\/fd\/\d+\/\./, '…'));
  }
  return remaining;
}

/** Copies a file or folder into `folder` as `name`, with all its attributes. Returns what it had to leave out. */
export const copyTree = async (from: string, folder: string, name: string, signal: AbortSignal): Promise<string[]> =>
  (await copyInSteps(from, folder, name, { subject: from, signal })).map(shortened);
