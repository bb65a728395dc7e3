import { useState, type ReactNode } from 'react';
import { formatDuration } from '../../electron/common/format';
import { presetOf, PRESETS, type SharedCounts } from '../../electron/common/snapshots/presets';
import { PERIOD_LENGTHS } from '../../electron/common/snapshots/retention';
import type { Period } from '../../electron/contract/schedules';
import { Check, SelectField, TextField } from './Fields';

type Rule = Period | 'last';

const CUSTOM = 'Custom';
const NAMES: Record<Rule, string> = {
  last: 'The newest',
  frequent: 'Every 15 minutes',
  hourly: 'Hourly',
  daily: 'Daily',
  weekly: 'Weekly',
  monthly: 'Monthly',
  yearly: 'Yearly',
};

const isCount = (text: string): boolean => /^\d{1,5}$/.test(text.trim());

function reachOf(rule: Rule, amount: number): string {
  if (rule === 'last') return 'Whatever their age';
  return amount > 0 ? `Back ${formatDuration((amount * PERIOD_LENGTHS[rule]) / 1000)}` : 'Off';
}

interface Options<K> {
  stored: K | 'all';
  /** What a new one keeps, in the order of the fields. */
  usual: K;
  /** Offers to keep everything, with this hint. */
  hintOfAll?: string;
}

/** The fields for what a schedule or a job keeps, and their choice. It is null while a count is not a number. */
export function useRetention<K extends SharedCounts & Partial<Record<Rule, number>>>({
  stored,
  usual,
  hintOfAll,
}: Options<K>): [fields: ReactNode, keep: K | 'all' | null] {
  const rules = Object.keys(usual) as Rule[];
  const textsOf = (counts: K): string[] => rules.map((rule) => `${counts[rule]}`);
  const [preset, setPreset] = useState(stored === 'all' ? undefined : presetOf(stored, usual));
  const [typed, setTyped] = useState(textsOf(stored === 'all' ? usual : stored));
  const [keepsAll, setKeepsAll] = useState(stored === 'all');
  const choose = (name: string): void => {
    const chosen = PRESETS.find((each) => each.name === name);
    setPreset(chosen);
    if (!chosen) return;
    setTyped(textsOf({ ...usual, ...chosen.counts }));
    setKeepsAll(false);
  };
  const fields = (
    <>
      <SelectField
        label="Keep"
        value={preset?.name ?? CUSTOM}
        onChange={choose}
        options={[...PRESETS.map(({ name }) => name), CUSTOM].map((name) => [name, name])}
        hint={preset?.description}
      />
      {!preset && hintOfAll && (
        <Check label="Keep everything" hint={hintOfAll} checked={keepsAll} onChange={setKeepsAll} />
      )}
      {!preset && !keepsAll && (
        <div className="columns three">
          {rules.map((rule, at) => (
            <TextField
              key={rule}
              label={NAMES[rule]}
              inputMode="numeric"
              value={typed[at] ?? ''}
              onChange={(text) => setTyped(typed.with(at, text))}
              problem={isCount(typed[at] ?? '') ? null : 'Type a whole number.'}
              hint={reachOf(rule, Number(typed[at]))}
            />
          ))}
        </div>
      )}
    </>
  );
  const counts = { ...usual, ...Object.fromEntries(rules.map((rule, at) => [rule, Number(typed[at])])) };
  return [fields, keepsAll ? 'all' : typed.every(isCount) ? counts : null];
}
