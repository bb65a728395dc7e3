import { TriangleAlert } from 'lucide-react';
import { useState, type ReactNode } from 'react';
import { formatDuration } from '../../electron/common/format';
import { defaultSchedule, PERIOD_LENGTHS } from '../../electron/common/retention';
import { count, isWithin, lastSegment } from '../../electron/common/text';
import { PERIODS, type Keep, type Period, type Schedule } from '../../electron/contract/snapshots';
import { call, useQuery } from '../service';
import { ask, complain, openSheet, show, useStore } from '../store';
import { Button } from '../ui/Button';
import { CountField, isCount } from '../ui/CountField';
import { ItemList } from '../ui/DestroySheet';
import { Callout, FailureView } from '../ui/Feedback';
import { Check, SelectField } from '../ui/Fields';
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

function ScheduleSheet({ schedule }: { schedule: Schedule }): ReactNode {
  const [typed, setTyped] = useState(PERIODS.map((period) => `${schedule.keep[period]}`));
  const [rest, setRest] = useState(schedule);
  const valid = typed.every(isCount);
  const keep = Object.fromEntries(PERIODS.map((period, at) => [period, Number(typed[at]) || 0])) as Keep;
  const preview = useQuery('schedule.preview', valid ? { ...rest, keep } : null);
  const leaving = preview.data ?? [];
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
      submit={preview.data ? () => save({ ...rest, keep }) : null}
    >
      <p className="muted">How many of each to keep. Snapshots that you took, held or cloned are never removed.</p>
      <div className="columns three">
        {PERIODS.map((period, at) => (
          <CountField
            key={period}
            label={NAMES[period]}
            value={typed[at] ?? ''}
            onChange={(text) => setTyped(typed.with(at, text))}
            hint={reach(period)}
          />
        ))}
      </div>
      <Check
        label="Include the datasets inside it"
        checked={rest.recursive}
        onChange={(recursive) => setRest({ ...rest, recursive })}
      />
      <Check
        label="Skip a dataset when nothing was written to it"
        checked={rest.skipUnchanged ?? false}
        onChange={(skipUnchanged) => setRest({ ...rest, skipUnchanged })}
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
      {preview.failure && <FailureView failure={preview.failure} />}
      {leaving.length > 0 && (
        <Callout tone="warning">
          Saving this removes {count(leaving.length, 'automatic snapshot')}:
          <ItemList label="What will be removed" items={leaving} />
        </Callout>
      )}
    </Sheet>
  );
}

const edit = (schedule: Schedule): void => openSheet(<ScheduleSheet schedule={schedule} />);

/** It asks first if that would remove snapshots. */
export function turnOnSchedule(dataset: string): void {
  const schedule = defaultSchedule(dataset);
  call('schedule.preview', schedule)
    .then((leaving) => (leaving.length > 0 ? edit(schedule) : save(schedule)))
    .catch(complain);
}

export function ScheduleSwitch({ dataset }: { dataset: string }): ReactNode {
  const schedules = useStore(({ state }) => state.schedules);
  const stopped = useStore(({ state }) =>
    state.attention.some(({ kind, name }) => kind === 'schedule' && name === dataset),
  );
  const own = schedules.find((each) => each.dataset === dataset);
  const inherited = schedules.findLast((each) => each.recursive && isWithin(dataset, each.dataset));
  if (!own && inherited) {
    return (
      <Button quiet onPress={() => edit(inherited)}>
        Automatic, with {inherited.dataset}
      </Button>
    );
  }
  return (
    <>
      <label className="row">
        <input
          type="checkbox"
          role="switch"
          checked={own !== undefined}
          onChange={() => (own ? ask('schedule.remove', { dataset }) : turnOnSchedule(dataset))}
        />
        Automatic snapshots{dataset.includes('/') && ` of ${lastSegment(dataset)}`}
      </label>
      {stopped && (
        <Button quiet icon={TriangleAlert} onPress={() => show({ screen: 'backups' })}>
          Stopped
        </Button>
      )}
      <Button quiet label="Edit the schedule" onPress={() => edit(own ?? defaultSchedule(dataset))}>
        Edit…
      </Button>
    </>
  );
}
