import { useState, type ReactNode } from 'react';
import { formatDuration } from '../../electron/common/format';
import { defaultSchedule, expired, isAutomatic, PERIOD_LENGTHS } from '../../electron/common/retention';
import { PERIODS, type Keep, type Period, type Schedule } from '../../electron/contract/snapshots';
import type { Snapshot } from '../../electron/contract/state';
import { count, isWithin, labelOf, poolOf } from '../../electron/common/text';
import { call } from '../service';
import { ItemList } from '../ui/DestroySheet';
import { ask, complain, openSheet, showPool, useStore } from '../store';
import { Button } from '../ui/Button';
import { Callout } from '../ui/Feedback';
import { Check, SelectField, TextField } from '../ui/Fields';
import { Sheet } from '../ui/Sheet';

const NAMES: Record<Period, string> = {
  frequent: 'Every 15 minutes',
  hourly: 'Hourly',
  daily: 'Daily',
  weekly: 'Weekly',
  monthly: 'Monthly',
  yearly: 'Yearly',
};
const LEVELS = [70, 80, 90, 95];

const save = (schedule: Schedule): Promise<unknown> =>
  call('schedule.set', schedule).then(() => call('schedule.run', {}));

function ScheduleSheet({ schedule, snapshots }: { schedule: Schedule; snapshots: Snapshot[] }): ReactNode {
  const [typed, setTyped] = useState(PERIODS.map((period) => `${schedule.keep[period]}`));
  const [rest, setRest] = useState(schedule);
  const isCount = (text = ''): boolean => /^\d{1,5}$/.test(text.trim());
  const valid = typed.every(isCount);
  const keep = Object.fromEntries(PERIODS.map((period, at) => [period, Number(typed[at]) || 0])) as Keep;
  const leaving = valid ? expired(snapshots, keep) : [];
  const reach = (period: Period): string =>
    keep[period] ? `Back ${formatDuration((keep[period] * PERIOD_LENGTHS[period]) / 1000)}` : 'Off';
  const levels = [...new Set([...LEVELS, schedule.thinAbove ?? 90])].map((level): [string, string] => [
    `${level}`,
    `When the pool is ${level}% full`,
  ]);
  return (
    <Sheet
      title={`Automatic snapshots of ${schedule.dataset}`}
      confirm="Save"
      danger={leaving.length > 0}
      submit={valid ? () => save({ ...rest, keep }) : null}
    >
      <p className="muted">How many of each to keep. Snapshots that you took, held or cloned are never removed.</p>
      <div className="columns three">
        {PERIODS.map((period, at) => (
          <TextField
            key={period}
            label={NAMES[period]}
            inputMode="numeric"
            value={typed[at] ?? ''}
            onChange={(text) => setTyped(typed.with(at, text))}
            problem={isCount(typed[at]) ? null : 'Type a whole number.'}
            hint={reach(period)}
          />
        ))}
      </div>
      <Check
        label="Include the datasets inside it"
        checked={rest.recursive}
        onChange={(recursive) => setRest({ ...rest, recursive })}
      />
      <div className="columns">
        <SelectField
          label="Scrub the pool"
          value={rest.scrub}
          onChange={(scrub) => setRest({ ...rest, scrub: scrub as Schedule['scrub'] })}
          options={[
            ['weekly', 'Weekly'],
            ['monthly', 'Monthly'],
            ['off', 'Never'],
          ]}
        />
        <SelectField
          label="Remove the oldest early"
          value={`${rest.thinAbove ?? ''}`}
          onChange={(level) => setRest({ ...rest, thinAbove: Number(level) || null })}
          options={[['', 'Never'], ...levels]}
        />
      </div>
      {snapshots.some(isAutomatic) && (
        <Callout tone={leaving.length > 0 ? 'warning' : 'neutral'}>
          This keeps {snapshots.filter(isAutomatic).length - leaving.length} of the{' '}
          {count(snapshots.filter(isAutomatic).length, 'automatic snapshot')} that it has now
          {leaving.length > 0
            ? `, and removes these${rest.recursive ? ' and their like in the datasets inside' : ''}:`
            : '.'}
          {leaving.length > 0 && (
            <ItemList label="What will be removed" items={leaving.map(({ name }) => labelOf(name))} />
          )}
        </Callout>
      )}
    </Sheet>
  );
}

export function ScheduleSwitch({ dataset, snapshots }: { dataset: string; snapshots: Snapshot[] }): ReactNode {
  const schedules = useStore(({ state }) => state.schedules);
  const own = schedules.find((each) => each.dataset === dataset);
  const inherited = schedules.findLast((each) => each.recursive && isWithin(dataset, each.dataset));
  if (!own && inherited) {
    return (
      <Button quiet onPress={() => showPool(poolOf(dataset), 'snapshots', inherited.dataset)}>
        Automatic, with {inherited.dataset}
      </Button>
    );
  }
  const edit = (schedule: Schedule): void => openSheet(<ScheduleSheet schedule={schedule} snapshots={snapshots} />);
  const turnOn = (schedule: Schedule): void =>
    expired(snapshots, schedule.keep).length > 0 ? edit(schedule) : void save(schedule).catch(complain);
  return (
    <>
      <label className="row">
        <input
          type="checkbox"
          role="switch"
          checked={own !== undefined}
          onChange={() => (own ? ask('schedule.remove', { dataset }) : turnOn(defaultSchedule(dataset)))}
        />
        Automatic snapshots
      </label>
      <Button quiet label="Edit the schedule" onPress={() => edit(own ?? defaultSchedule(dataset))}>
        Edit…
      </Button>
    </>
  );
}
