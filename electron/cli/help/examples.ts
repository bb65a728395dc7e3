import type { Command } from 'commander';

/** For each command, what follows `poolbar` in its examples. A group of commands shows those of its members. */
export const EXAMPLES: Record<string, string[]> = {
  zfs: ['zfs snapshot tank/photos@before-edit'],
  zpool: ['zpool create tank ./tank.zpool'],
  exec: ['exec -- zdb tank'],
  aliases: ['aliases >> ~/.bashrc'],
  start: ['start'],
  stop: ['stop --force'],
  serve: ['serve'],
  app: ['app ./tank.zpool'],
  status: ['status --json', 'status --check'],
  units: ['units ./units'],
  mount: ['mount tank/photos ~/Photos', 'mount tank/vm@monday'],
  unmount: ['unmount tank/photos'],
  'volume attach': ['volume attach tank/vm', 'volume attach tank/vm@monday'],
  'volume detach': ['volume detach tank/vm'],
  'volume list': ['volume list --json'],
  'volume import': ['volume import ./disk.raw tank/vm'],
  'volume export': ['volume export tank/vm@monday ./disk.raw'],
  find: ['find invoice ~/Pools/tank --deleted'],
  history: ['history ~/Pools/tank/notes.txt --follow'],
  restore: ['restore ~/Pools/tank/notes.txt --from "yesterday 3pm"', 'restore ~/Pools/tank/photos --missing-only'],
  space: ['space tank'],
  'schedule set': ['schedule set tank -r --hourly 24 --daily 30 --scrub monthly'],
  'schedule list': ['schedule list'],
  'schedule remove': ['schedule remove tank'],
  'schedule run': ['schedule run'],
  backup: ['backup tank vault -r', 'backup ~/Pictures vault'],
  'backup add': [
    'backup add tank nas:backups/tank -r --name nightly --when daily',
    'backup add nightly --update --when hourly',
  ],
  'backup list': ['backup list'],
  'backup run': ['backup run nightly --dry-run'],
  'backup log': ['backup log nightly'],
  'backup pause': ['backup pause nightly'],
  'backup resume': ['backup resume nightly'],
  'backup remove': ['backup remove nightly'],
  verify: ['verify nightly'],
  recover: ['recover nightly tank/recovered --from friday', 'recover vault/Pictures ./Pictures'],
  'share on': ['share on', 'share on --address 192.168.1.20 --smb-port 4450'],
  'share off': ['share off'],
  'share list': ['share list'],
  'share user add': ['share user add family'],
  'share user remove': ['share user remove family'],
  'share user list': ['share user list'],
  'notify add': [
    'notify add ntfy://ntfy.example.org/backups',
    'notify add "smtp://me@mail.example.org?to=me@example.org" --password-file ~/.mail-password',
  ],
  'notify list': ['notify list'],
  'notify remove': ['notify remove 1'],
  'notify test': ['notify test'],
  completion: ['completion fish > ~/.config/fish/conf.d/poolbar.fish'],
  link: ['link /usr/local/bin'],
  setup: ['setup'],
  doctor: ['doctor --self-test'],
  'helper install': ['helper install'],
  'helper remove': ['helper remove'],
  uninstall: ['uninstall'],
};

/** Such as "backup add". It is "" for `poolbar` itself. */
export const pathOf = (command: Command): string =>
  command.parent ? `${pathOf(command.parent)} ${command.name()}`.trim() : '';

export const commandsIn = (parent: Command): Command[] =>
  parent
    .createHelp()
    .visibleCommands(parent)
    .filter((command) => parent.commands.includes(command))
    .flatMap((command) => [command, ...commandsIn(command)]);

export const examplesOf = (command: Command): string[] =>
  EXAMPLES[pathOf(command)] ?? command.commands.flatMap((member) => examplesOf(member).slice(0, 1));

/** Ends each command's help with examples, and each complaint about its words with the way to that help. */
export function addExamples(program: Command): void {
  for (const command of [program, ...commandsIn(program)]) {
    const examples =
      command === program ? ['status', 'backup ~/Pictures vault', 'backup add --help'] : examplesOf(command);
    const heading = examples.length > 1 ? 'Examples' : 'Example';
    command.addHelpText('after', `\n${heading}:\n${examples.map((words) => `  poolbar ${words}`).join('\n')}`);
    command.showHelpAfterError(`For help, run: ${['poolbar', pathOf(command), '--help'].filter(Boolean).join(' ')}`);
  }
}
