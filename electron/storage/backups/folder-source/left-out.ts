import { DEFAULT_PATTERNS, STAGED_PATTERN } from '../../../common/backups/folders';
import type { FolderFindings } from '../../../contract/reports';
import { askFolderTool, openFolder } from '../../../host/files/folder-tool';
import { cacheFolder, stateFolder } from '../../../platform/locations';
import { system } from '../../../platform/system';
import type { BackupNeeds } from '../target';

type Needs = Pick<BackupNeeds, 'known' | 'mounts'>;

/** The options of poolbar-folder that say what of a folder is read. */
export function choiceOptions({ known, mounts }: Needs, patterns: readonly string[] = []): string[] {
  // Finder spells names decomposed, and a keyboard composed.
  const spellings = (pattern: string): string[] =>
    system.composesNames ? [...new Set([pattern.normalize('NFC'), pattern.normalize('NFD')])] : [pattern];
  const poolFiles = known.all.flatMap(({ members }) => members.map(({ path }) => path));
  return [
    ...[...DEFAULT_PATTERNS, ...patterns.flatMap(spellings), STAGED_PATTERN].flatMap((each) => ['--exclude', each]),
    ...[...poolFiles, mounts.root, stateFolder(), cacheFolder()].flatMap((path) => ['--own', path]),
    ...['--attributes', system.hasSidecars ? 'sidecar' : 'native'],
  ];
}

/** What a first backup of a folder would take, and leave out. */
export async function measureFolder(
  needs: Needs,
  { path, patterns }: { path: string; patterns?: string[] },
  signal?: AbortSignal,
): Promise<FolderFindings> {
  return (await askFolderTool('send', await openFolder(path), choiceOptions(needs, patterns), signal)).findings;
}
