import { TriangleAlert } from 'lucide-react';
import { useState, type ReactNode } from 'react';
import { defaultSchedule, takesSnapshots } from '../../electron/common/snapshots/retention';
import { count, isWithin, lastSegment } from '../../electron/common/text';
import { poolOf } from '../../electron/common/zfs-names';
import type { Schedule, ScheduleState } from '../../electron/contract/schedules';
import type { AppState } from '../../electron/contract/state';
import { useCoverage } from '../overview/useCoverage';
import { call, useQuery } from '../service';
import { ask, complain, openSheet, show, useStore } from '../store';
import { Button } from '../ui/Button';
import { ItemList } from '../ui/DestroySheet';
import { Callout, FailureView } from '../ui/Feedback';
import { Check, SelectField } from '../ui/Fields';
import { Sheet } from '../ui/Sheet';
import { useRetention } from '../ui/useRetention';
import { withPlainNames } from './moment-names';

const LEVELS = [70, 80, 90, 95];

const save = (schedule: Schedule): Promise<unknown> =>
  call('schedule.set', schedule).then(() => call('schedule.run', {}));

function ScheduleSheet({ schedule }: { schedule: ScheduleState }): ReactNode {
  const [retentionFields, chosen] = useRetention({ stored: schedule.keep, usual: defaultSchedule('').keep });
  const [rest, setRest] = useState(schedule);
  const edited = chosen && chosen !== 'all' ? { ...rest, keep: chosen } : null;
  const preview = useQuery('schedule.preview', edited);
  const leaving = preview.data ?? [];
  const levels = [...new Set([...LEVELS, schedule.thinAbove ?? 90])].map((level): [string, string] => [
    `${level}`,
    `When the pool is ${level}% full`,
  ]);
  return (
    <Sheet
      title={`Automatic snapshots of ${schedule.dataset}`}
      confirm={schedule.off ? 'Save and turn on' : 'Save'}
      whyDisabled={edited && !preview.failure && 'Finding out what this would remove…'}
      danger={leaving.length > 0}
      submit={edited && preview.data ? () => save(edited) : null}
    >
      <p className="muted">Snapshots that you took, held or cloned are never removed.</p>
      {retentionFields}
      <Check
        label="Include the datasets inside it"
        hint={rest.recursive && !!rest.exclude?.length && `Except ${rest.exclude.join(', ')}.`}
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
      {edited && !takesSnapshots(edited) && (
        <Callout tone="neutral">
          With every count at 0, no snapshots are taken.{rest.scrub !== 'off' && ' The pool is still scrubbed.'}
        </Callout>
      )}
      {preview.failure && <FailureView failure={preview.failure} />}
      {leaving.length > 0 && (
        <Callout tone="warning">
          Saving this removes {count(leaving.length, 'automatic snapshot')}:
          <ItemList label="What will be removed" items={leaving.map(withPlainNames)} />
        </Callout>
      )}
    </Sheet>
  );
}

const edit = (schedule: ScheduleState): void => openSheet(<ScheduleSheet schedule={schedule} />);

const scheduleOf = ({ schedules, switchedOffSchedules }: AppState, dataset: string): ScheduleState | undefined =>
  [...schedules, ...switchedOffSchedules].find((each) => each.dataset === dataset);

/** Turns a dataset's schedule on as it was, or with the usual counts. It asks first if that would remove snapshots. */
export function turnOnSchedule(dataset: string): void {
  const usual = defaultSchedule(dataset);
  const earlier = scheduleOf(useStore.getState().state, dataset) ?? usual;
  const schedule = takesSnapshots(earlier) ? earlier : { ...earlier, keep: usual.keep };
  call('schedule.preview', schedule)
    .then((leaving) => (leaving.length > 0 ? edit(schedule) : save(schedule)))
    .catch(complain);
}

function Switch({ dataset, own, note }: { dataset: string; own?: ScheduleState; note?: string }): ReactNode {
  const stopped = useStore(({ state }) =>
    state.attention.some(({ kind, name }) => kind === 'schedule' && name === dataset),
  );
  const isOn = own !== undefined && !own.off && takesSnapshots(own);
  return (
    <>
      <label className="row">
        <input
          type="checkbox"
          role="switch"
          checked={isOn}
          onChange={() => (isOn ? ask('schedule.switchOff', { dataset }) : turnOnSchedule(dataset))}
        />
        <span>
          Automatic snapshots{dataset.includes('/') && ` of ${lastSegment(dataset)}`}
          {note && <small>{note}</small>}
        </span>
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

/** The switch of a dataset below a recursive schedule, which may leave it out for a reason that only ZFS knows. */
function InheritedSwitch({ dataset }: { dataset: string }): ReactNode {
  const schedules = useStore(({ state }) => state.schedules);
  const { data, failure } = useCoverage(poolOf(dataset));
  if (failure) return <small title={failure.message}>Its schedule could not be read.</small>;
  const coverage = data?.find((each) => each.dataset === dataset);
  if (!coverage) return null;
  if (coverage.isCopy) return <small>Only its backup gives it snapshots.</small>;
  const inherited = schedules.find((each) => each.dataset === coverage.schedule);
  if (!inherited) return <Switch dataset={dataset} note="It gets none: its parent’s schedule skips it." />;
  return (
    <Button quiet onPress={() => edit(inherited)}>
      Automatic, with {inherited.dataset}
    </Button>
  );
}

export function ScheduleSwitch({ dataset }: { dataset: string }): ReactNode {
  const state = useStore((store) => store.state);
  const own = scheduleOf(state, dataset);
  const isBelowSchedule = state.schedules.some(
    (each) => each.recursive && takesSnapshots(each) && isWithin(dataset, each.dataset),
  );
  return !own && isBelowSchedule ? <InheritedSwitch dataset={dataset} /> : <Switch dataset={dataset} own={own} />;
}
