import { useId, useState, type ComponentProps, type InputHTMLAttributes, type ReactNode } from 'react';
import { formatSize } from '../../electron/common/format';
import { parsePath, parseSize } from '../../electron/common/input';
import { count } from '../../electron/common/text';
import type { WindowParams } from '../../electron/contract/desktop';
import { call } from '../service';
import { complain, useStore } from '../store';
import { Button } from './Button';

interface Common {
  label: string;
  value: string;
  onChange(value: string): void;
  hint?: ReactNode;
  problem?: string | null;
}
type TextProps = Common &
  Omit<InputHTMLAttributes<HTMLInputElement>, keyof Common> & { beside?: ReactNode; note?: string };

export function TextField({ label, value, onChange, hint, problem, beside, note, ...input }: TextProps): ReactNode {
  const id = useId();
  const shownProblem = value === '' ? null : problem;
  return (
    <div className="field">
      <span>
        <label htmlFor={id}>{label}</label>
        <span className="muted">{note}</span>
      </span>
      <div className="row">
        <input
          id={id}
          value={value}
          onChange={(event) => onChange(event.target.value)}
          aria-invalid={Boolean(shownProblem)}
          data-lack={problem && !input.disabled ? `${value === '' ? 'Fill in' : 'Correct'} “${label}”.` : undefined}
          aria-describedby={`${id}-note`}
          {...input}
        />
        {beside}
      </div>
      <small id={`${id}-note`} className={shownProblem ? 'tone-bad' : undefined} aria-live="polite">
        {shownProblem ?? hint}
      </small>
    </div>
  );
}

export function SelectField({
  label,
  value,
  onChange,
  hint,
  options,
  disabled,
}: Common & { options: [value: string, label: string][]; disabled?: boolean }): ReactNode {
  const id = useId();
  return (
    <div className="field">
      <label htmlFor={id}>{label}</label>
      <select id={id} value={value} disabled={disabled} onChange={(event) => onChange(event.target.value)}>
        {options.map(([each, text]) => (
          <option key={each} value={each}>
            {text}
          </option>
        ))}
      </select>
      <small>{hint}</small>
    </div>
  );
}

interface CheckProps {
  label: ReactNode;
  checked: boolean;
  onChange(checked: boolean): void;
  hint?: ReactNode;
  disabled?: boolean;
  /** Makes it a radio button of this group. */
  group?: string;
}

export function Check({ label, checked, onChange, hint, disabled, group }: CheckProps): ReactNode {
  return (
    <label className="check">
      <input
        type={group ? 'radio' : 'checkbox'}
        name={group}
        checked={checked}
        disabled={disabled}
        onChange={(event) => onChange(event.target.checked)}
      />
      <span>
        {label}
        {hint && <small>{hint}</small>}
      </span>
    </label>
  );
}

/** The size that some text clearly is, or null. */
export function bytesIn(text: string): number | null {
  const parsed = parseSize(text);
  return 'bytes' in parsed ? parsed.bytes : null;
}

/** Text that reads back as exactly this size. */
export function sizeText(bytes: number): string {
  const forms = [formatSize(bytes), `${bytes / 2 ** 30} GiB`, `${bytes / 2 ** 20} MiB`];
  return forms.find((text) => text.length < 12 && bytesIn(text) === bytes) ?? `${bytes} B`;
}

/** Shows how it read the text, and asks when that could be more than one size. */
export function SizeField({ problem, hint, ...field }: TextProps): ReactNode {
  const parsed = parseSize(field.value);
  const reading = 'bytes' in parsed && `${formatSize(parsed.bytes)} (${count(parsed.bytes, 'byte')})`;
  const question = 'choices' in parsed && (
    <span className="row wrap">
      Which do you mean?
      {parsed.choices.map((bytes) => (
        <Button key={bytes} onPress={() => field.onChange(sizeText(bytes))}>
          {formatSize(bytes)}
        </Button>
      ))}
    </span>
  );
  return (
    <TextField
      {...field}
      problem={'problem' in parsed ? parsed.problem : reading ? problem : null}
      hint={reading || question || hint}
    />
  );
}

/** Returns what reads a typed path. */
export function usePathReader(): (text: string) => string | null {
  const home = useStore(({ facts }) => facts?.home ?? '~');
  return (text) => parsePath(text, home);
}

export function PathField({
  choose,
  problem,
  hint,
  beside,
  isOptional,
  ...field
}: TextProps & { choose: WindowParams<'desktop.choose'>['what']; isOptional?: boolean }): ReactNode {
  const path = usePathReader()(field.value);
  const browse = (): void =>
    void call('desktop.choose', { what: choose, near: path ?? undefined }).then(
      ([chosen]) => chosen && field.onChange(chosen),
      complain,
    );
  return (
    <TextField
      {...field}
      problem={
        path || (isOptional && field.value === '') ? problem : 'Type a full path, such as ~/Documents/tank.zpool.'
      }
      hint={hint ?? (path !== field.value && path)}
      beside={
        <>
          <Button label={`Choose: ${field.label}`} isDisabled={field.disabled} onPress={browse}>
            Choose…
          </Button>
          {beside}
        </>
      }
    />
  );
}

const MIN_PASSPHRASE_BYTES = 8;

/** At the end of a long sheet they would appear out of view. */
const revealWhenShown = (element: HTMLElement | null): void => element?.scrollIntoView({ block: 'center' });

/** The fields for a new passphrase, and the passphrase once they agree. */
export function useNewPassphrase(): [fields: ReactNode, passphrase: string | null] {
  const [first, setFirst] = useState('');
  const [second, setSecond] = useState('');
  const tooShort = new TextEncoder().encode(first).length < MIN_PASSPHRASE_BYTES ? 'Use at least 8 characters.' : null;
  const differs = first === second ? null : 'The two are not the same.';
  const fields = (
    <div className="stack tight" ref={revealWhenShown}>
      <p className="tone-warning">If you lose the passphrase, nobody can recover the data.</p>
      <div className="columns">
        <TextField label="Passphrase" type="password" value={first} onChange={setFirst} problem={tooShort} />
        <TextField label="Again" type="password" value={second} onChange={setSecond} problem={differs} />
      </div>
    </div>
  );
  return [fields, tooShort || differs ? null : first];
}

export function SearchField({
  label,
  value,
  onChange,
  ...input
}: Common & Omit<ComponentProps<'input'>, keyof Common>): ReactNode {
  return (
    <input
      {...input}
      type="search"
      className="search"
      aria-label={label}
      placeholder={label}
      value={value}
      onChange={(event) => onChange(event.target.value)}
    />
  );
}
