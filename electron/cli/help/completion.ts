import { basename } from 'node:path';
import { Argument, type Command } from 'commander';
import { withinOrNull } from '../../common/async';
import { datasetOf, labelOf, poolOf } from '../../common/zfs-names';
import { ServiceConnection } from '../../platform/client';
import { passOver } from '../../platform/log';
import { StoredState } from '../stored-state';
import { expectedAfter, splitLine, type Kind } from './candidates';

const PATIENCE_MS = 5000;

// Each script hands the line up to the cursor to `poolbar complete`, and falls back on files if that prints nothing.
const SCRIPTS: Record<string, string> = {
  bash: `_poolbar() {
  local name
  COMPREPLY=()
  while IFS= read -r name; do COMPREPLY+=("$name"); done < <(
    poolbar complete --replacing "$2" -- "\${COMP_LINE:0:COMP_POINT}" 2>/dev/null)
}
complete -o default -F _poolbar poolbar zfs zpool`,
  zsh: `#compdef poolbar zfs zpool
_poolbar() {
  local -a names
  names=(\${(f)"$(poolbar complete -- "\${(j: :)words[1,CURRENT]}" 2>/dev/null)"})
  compadd -a names || _files
}
if [[ $funcstack[1] == _poolbar ]]; then _poolbar "$@"; else compdef _poolbar poolbar zfs zpool; fi`,
  fish: `function __poolbar_complete
  poolbar complete -- (commandline --current-process --cut-at-cursor | string collect) 2>/dev/null | string match --entire --regex .
  or __fish_complete_path (commandline --current-token --cut-at-cursor)
end
# fish's own completions for zfs and zpool would run them, and so start the VM. Empty files take their place.
set --local empty $__fish_user_data_dir/poolbar-completions
test -e $empty/zpool.fish; or begin; mkdir -p $empty; and touch $empty/{zfs,zpool}.fish; end
set --global --prepend fish_complete_path $empty
for program in poolbar zfs zpool
  complete --command $program --no-files --arguments '(__poolbar_complete)'
end`,
};

/** Asks only a service that runs, which in turn asks only a guest that runs. Null if there is none. */
async function liveNames(snapshotsOf?: string): Promise<string[] | null> {
  const ask = async (): Promise<string[] | null> =>
    (await (await ServiceConnection.open())?.request('service.names', { snapshotsOf })) ?? null;
  return withinOrNull(PATIENCE_MS, ask()).catch(passOver('Listing names for completion', null));
}

async function namesOf(kind: Kind, current: string): Promise<string[]> {
  if (kind === 'job') return new StoredState().jobs.map(({ name }) => name);
  if (kind === 'label') return (await liveNames(''))?.map(labelOf) ?? [];
  if (kind === 'dataset' && current.includes('@')) return (await liveNames(datasetOf(current))) ?? [];
  const datasets = (await liveNames()) ?? new StoredState().datasets;
  return kind === 'pool' ? datasets.map(poolOf) : datasets;
}

/** bash replaces only what follows the last @, : or = of a word, and does not quote what it puts there. */
function forBash(name: string, current: string, replaced: string): string {
  const kept = current.length - (splitLine(replaced)[0] ?? '').length;
  return name.slice(Math.max(0, kept)).replace(/[^\p{L}\p{N}_@:/.,+=%-]/gu, '\\$&');
}

async function complete(program: Command, line: string, replacing?: string): Promise<never> {
  const [called = '', ...words] = splitLine(line);
  const current = words.pop() ?? '';
  const tool = ['zfs', 'zpool'].filter((name) => name === basename(called));
  const { words: fixed = [], kinds = [] } = expectedAfter(program, [...tool, ...words], current);
  const names = /^[-./~]/.test(current) ? [] : await Promise.all(kinds.map((kind) => namesOf(kind, current)));
  const fitting = [...new Set([...fixed, ...names.flat()])].filter(
    (name) => name.startsWith(current) && !/\p{Cc}/u.test(name),
  );
  const shown = fitting.map((name) => `${replacing === undefined ? name : forBash(name, current, replacing)}\n`);
  await new Promise((written) => process.stdout.write(shown.join(''), written));
  // A service that is slow to answer would keep us running.
  process.exit(0);
}

export function addCompletionCommands(program: Command): void {
  program
    .command('completion')
    .description('print a script that completes commands and names in your shell')
    .addArgument(new Argument('<shell>').choices(Object.keys(SCRIPTS)))
    .action((shell) => console.log(SCRIPTS[shell]));
  program
    .command('complete', { hidden: true })
    .argument('<line>')
    .option('--replacing <text>', 'the end of the last word, which bash will replace')
    .action((line, { replacing }) => complete(program, line, replacing));
}
