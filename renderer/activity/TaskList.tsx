import { ListChecks } from 'lucide-react';
import type { ReactNode } from 'react';
import { describePace, fractionOf, isUnderWay } from '../../electron/common/pools/health';
import type { Task } from '../../electron/contract/state';
import { Work } from '../overview/Work';
import { ask, useStore } from '../store';
import { Button } from '../ui/Button';
import { Card } from '../ui/Card';
import { Bar, Disclosure, Empty, Spinner, ToneIcon } from '../ui/Feedback';
import { Age } from '../ui/Values';
import { Times } from './Times';
import { streaksOf, type Alike } from './alike';

/** `label` stands in for the task's title, where the place already says what it is about. */
export function RunningTask({ task, label }: { task: Task; label?: string }): ReactNode {
  const { id, title, progress, cancellable, hindrance } = task;
  return (
    <div className="stack tight">
      <div className="row">
        <span className="grow">
          <Spinner label={label ?? title} />
        </span>
        {progress && <span className="muted">{describePace(progress)}</span>}
        {cancellable && (
          <Button label={`Cancel: ${title}`} onPress={() => ask('task.cancel', { id })}>
            Cancel
          </Button>
        )}
      </div>
      {progress && <Bar fraction={fractionOf(progress)} label={title} />}
      {hindrance && <small className="tone-warning">{hindrance}</small>}
    </div>
  );
}

/** The running task of a subject, if there is one. */
export function TaskProgress({ subject }: { subject: string }): ReactNode {
  const task = useStore(({ state }) => state.tasks).find(
    (each) => each.subject === subject && each.state === 'running',
  );
  return task && <RunningTask task={task} />;
}

function FinishedTasks({ tasks }: { tasks: Alike<Task> }): ReactNode {
  const [{ title, state, failure, shortfall, startedAt }] = tasks;
  return (
    <li className="entry">
      <ToneIcon tone={shortfall ? 'warning' : state === 'done' ? 'good' : state === 'failed' ? 'bad' : 'neutral'} />
      <div className="grow">
        {title} <Times amount={tasks.length} />
        <small>{shortfall}</small>
        {state !== 'done' && <small>{failure?.message ?? 'Cancelled.'}</small>}
        {failure?.detail && <Disclosure summary="Details" text={failure.detail} />}
      </div>
      <span className="muted">
        <Age time={startedAt} />
      </span>
    </li>
  );
}

export function TaskList(): ReactNode {
  const { tasks, pools } = useStore((store) => store.state);
  const running = [
    ...pools.flatMap(({ name, work }) =>
      work.filter(isUnderWay).map((each) => (
        <div key={name + each.kind}>
          <strong>{name}</strong>
          <Work pool={name} work={each} />
        </div>
      )),
    ),
    ...tasks.filter(({ state }) => state === 'running').map((task) => <RunningTask key={task.id} task={task} />),
  ];
  const finished = tasks.filter(({ state }) => state !== 'running');
  if (running.length + finished.length === 0) {
    return (
      <Empty icon={ListChecks} title="Nothing yet">
        <p>What you do in Poolbar shows here, with its progress and its result.</p>
      </Empty>
    );
  }
  return (
    <>
      {running.length > 0 && <Card title="Running">{running}</Card>}
      {finished.length > 0 && (
        <Card title="Finished">
          <ul>
            {streaksOf(finished, ({ title, state, failure, shortfall }) =>
              JSON.stringify([title, state, failure, shortfall]),
            ).map((alike) => (
              <FinishedTasks key={alike[0].id} tasks={alike} />
            ))}
          </ul>
        </Card>
      )}
    </>
  );
}
