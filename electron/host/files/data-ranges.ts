// Node has no SEEK_DATA. Perl does, and comes with macOS and Debian; a Linux without it has Python.
import { open } from 'node:fs/promises';
import { lines } from '../../common/text';
import { log, passOver } from '../../platform/log';
import { findProgram } from '../../platform/programs';
import { runOnHost } from '../exec';
import { onMac } from '../user';

export interface Range {
  start: number;
  end: number;
}

const [SEEK_DATA, SEEK_HOLE] = onMac ? [4, 3] : [3, 4];

// Both print the start and end of each range. They look for data only from within a hole: asked from within data,
// macOS skips to the next range.
const PERL = `open(my $file, "<", $ARGV[0]) or die "$!\\n";
for (my $start = 0; $start < $ARGV[1];) {
  my $end = sysseek($file, $start, ${SEEK_HOLE}) // die "$!\\n";
  printf "%d %d\\n", $start, $end;
  $start = sysseek($file, $end, ${SEEK_DATA}) // ($!{ENXIO} ? last : die "$!\\n");
}`;
const PYTHON = `import errno, os, sys
file, start = os.open(sys.argv[1], os.O_RDONLY), 0
while start < int(sys.argv[2]):
    end = os.lseek(file, start, os.SEEK_HOLE)
    print(start, end)
    try: start = os.lseek(file, end, os.SEEK_DATA)
    except OSError as error:
        if error.errno == errno.ENXIO: break
        raise`;

export const RANGE_FINDERS: Record<string, string[]> = {
  perl: ['-e', PERL, '--'],
  // A Mac's python3 may only be an offer to install it.
  ...(onMac ? {} : { python3: ['-Ic', PYTHON] }),
};

export async function findRangesWith(program: string, path: string, size: number): Promise<Range[]> {
  const output = await runOnHost(program, [...(RANGE_FINDERS[program] ?? []), path, `${size}`]);
  return lines(output).flatMap((line) => {
    const [start = 0, end = 0] = line.split(' ').map(Number);
    return end > start ? { start, end: Math.min(end, size) } : [];
  });
}

/** The parts of a file that are not holes, in order. Where the system can't say, that is all of it. */
export async function dataRanges(path: string): Promise<Range[]> {
  const file = await open(path, 'r');
  try {
    const { size, blocks } = await file.stat();
    const whole = [{ start: 0, end: size }];
    // Inline and cloud-evicted files report no blocks, and their file systems no holes.
    if (blocks * 512 >= size) return whole;
    const program = Object.keys(RANGE_FINDERS).find(findProgram);
    if (!program) log(`Neither Perl nor Python is installed, so the holes of ${path} are read.`);
    // Some file systems call a place a hole until what was written there has reached the disk.
    await file.sync().catch(passOver(`Flushing ${path}`));
    return program
      ? await findRangesWith(program, path, size).catch(passOver(`Finding holes in ${path}`, whole))
      : whole;
  } finally {
    await file.close();
  }
}

/** Widens ranges to whole blocks, and joins those that then touch. */
export function inWholeBlocks(ranges: readonly Range[], blockBytes: number): Range[] {
  const joined: Range[] = [];
  for (const range of ranges) {
    const start = range.start - (range.start % blockBytes);
    const end = Math.ceil(range.end / blockBytes) * blockBytes;
    const last = joined.at(-1);
    if (last && start <= last.end) last.end = end;
    else joined.push({ start, end });
  }
  return joined;
}
