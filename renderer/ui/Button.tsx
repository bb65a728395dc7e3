import { ChevronRight, Ellipsis, type LucideIcon } from 'lucide-react';
import type { ReactElement, ReactNode, Ref } from 'react';
import {
  Button as AriaButton,
  Menu,
  MenuItem,
  MenuTrigger,
  Popover,
  SubmenuTrigger,
  Tooltip,
  TooltipTrigger,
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
  /** Disables the button, and says why on hover and on focus. Prefer it to `isDisabled`. */
  whyDisabled?: string | false | null;
  ref?: Ref<HTMLButtonElement>;
  children?: ReactNode;
}

export function Button({ icon: Icon, label, tone, quiet, whyDisabled, children, ...rest }: Props): ReactNode {
  const className = ['button', tone, quiet && 'quiet', !children && 'icon-only'].filter(Boolean).join(' ');
  // It stays in the tab order, or the keyboard could not learn the reason.
  const inert = whyDisabled && {
    'aria-disabled': true,
    'aria-description': whyDisabled,
    type: 'button' as const,
    onPress: undefined,
  };
  return (
    <TooltipTrigger isDisabled={!whyDisabled} delay={300} shouldCloseOnPress={false}>
      <AriaButton className={className} aria-label={label} {...rest} {...inert}>
        {Icon && <Icon aria-hidden />}
        {children}
      </AriaButton>
      {whyDisabled && (
        <Tooltip className="popover tooltip" offset={4}>
          {whyDisabled}
        </Tooltip>
      )}
    </TooltipTrigger>
  );
}

export interface Command {
  label: string;
  run(): void;
  danger?: boolean;
  /** It is for experts, and lies one step further back, under Advanced. */
  advanced?: boolean;
}

export const sheetCommand = (label: string, sheet: ReactElement, danger = false): Command => ({
  label,
  danger,
  run: () => openSheet(sheet),
});

const itemOf = ({ label, run, danger }: Command): ReactNode => (
  <MenuItem key={label} className={danger ? 'menu-item danger' : 'menu-item'} onAction={run}>
    {label}
  </MenuItem>
);

export function CommandMenu({ commands, ...menu }: { commands: Command[] } & MenuProps<object>): ReactNode {
  const advanced = commands.filter((command) => command.advanced);
  return (
    <Menu className="menu" {...menu}>
      {commands.filter((command) => !command.advanced).map(itemOf)}
      {advanced.length > 0 && (
        <SubmenuTrigger>
          <MenuItem className="menu-item row spread" textValue="Advanced">
            Advanced
            <ChevronRight aria-hidden />
          </MenuItem>
          <Popover className="popover" offset={0} crossOffset={-5}>
            <Menu className="menu" onClose={menu.onClose}>
              {advanced.map(itemOf)}
            </Menu>
          </Popover>
        </SubmenuTrigger>
      )}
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
  const whyDisabled = rest.whyDisabled || (commands.length === 0 && 'Nothing can be done with this now.');
  const button = (
    <Button icon={icon} quiet={!children} {...rest} whyDisabled={whyDisabled}>
      {children}
    </Button>
  );
  if (whyDisabled) return button;
  return (
    <MenuTrigger>
      {button}
      <Popover className="popover" placement="bottom end" offset={4}>
        <CommandMenu commands={commands} />
      </Popover>
    </MenuTrigger>
  );
}
