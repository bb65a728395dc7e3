import { Ellipsis, type LucideIcon } from 'lucide-react';
import type { ReactElement, ReactNode, Ref } from 'react';
import {
  Button as AriaButton,
  Menu,
  MenuItem,
  MenuTrigger,
  Popover,
  type ButtonProps,
  type MenuProps,
} from 'react-aria-components';
import { openSheet } from '../store';

interface Props extends Omit<ButtonProps, 'children'> {
  icon?: LucideIcon;
  /** The accessible name, where the button shows only its icon or needs more context. */
  label?: string;
  tone?: 'primary' | 'danger';
  quiet?: boolean;
  ref?: Ref<HTMLButtonElement>;
  children?: ReactNode;
}

export function Button({ icon: Icon, label, tone, quiet, children, ...rest }: Props): ReactNode {
  const className = ['button', tone, quiet && 'quiet', !children && 'icon-only'].filter(Boolean).join(' ');
  return (
    <AriaButton className={className} aria-label={label} {...rest}>
      {Icon && <Icon aria-hidden />}
      {children}
    </AriaButton>
  );
}

export interface Command {
  label: string;
  run(): void;
  danger?: boolean;
}

export const sheetCommand = (label: string, sheet: ReactElement, danger = false): Command => ({
  label,
  danger,
  run: () => openSheet(sheet),
});

export function CommandMenu({ commands, ...menu }: { commands: Command[] } & MenuProps<object>): ReactNode {
  return (
    <Menu className="menu" {...menu}>
      {commands.map(({ label, run, danger }) => (
        <MenuItem key={label} className={danger ? 'menu-item danger' : 'menu-item'} onAction={run}>
          {label}
        </MenuItem>
      ))}
    </Menu>
  );
}

/** Commands that don't apply can be given as false, and are left out. */
export function MenuButton({
  items,
  icon = Ellipsis,
  children,
  ...rest
}: Props & { items: (Command | false | null | undefined)[] }): ReactNode {
  const commands = items.filter((item): item is Command => Boolean(item));
  return (
    <MenuTrigger>
      <Button icon={icon} quiet={!children} isDisabled={commands.length === 0} {...rest}>
        {children}
      </Button>
      <Popover className="popover" placement="bottom end" offset={4}>
        <CommandMenu commands={commands} />
      </Popover>
    </MenuTrigger>
  );
}
