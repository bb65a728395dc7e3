import { History } from 'lucide-react';
import type { ReactNode } from 'react';
import { streaksOf } from '../../activity/alike';
import { Times } from '../../activity/Times';
import { useQuery } from '../../service';
import { timeOf, withPlainNames } from '../../snapshots/moment-names';
import { useStore } from '../../store';
import { Empty, Loaded, ToneIcon } from '../../ui/Feedback';
import { Sheet } from '../../ui/Sheet';
import { describeRun } from './run-text';

export function PastRunsSheet({ name, drive }: { name: string; drive: string }): ReactNode {
  const running = useStore(({ state }) => state.tasks.filter((task) => task.state === 'running').length);
  const job = useStore(({ state }) => state.backups.find((each) => each.name === name));
  const query = useQuery('backup.log', { name }, `${running} ${job?.lastSuccess} ${job?.lastError}`);
  return (
    <Sheet title={`Past runs of ${name}`}>
      <Loaded query={query}>
        {(runs) =>
          runs.length === 0 ? (
            <Empty icon={History} title="No run is on record yet" />
          ) : (
            <ul className="runs" aria-label="Past runs" tabIndex={0}>
              {streaksOf(
                runs.map((run) => ({ ...describeRun(run, drive), at: run.startedAt })),
                ({ title, detail }) => `${title} ${detail}`,
              ).map(([{ tone, title, detail, at }, ...earlier]) => (
                <li className="entry" key={at}>
                  <ToneIcon tone={tone} />
                  <div className="grow">
                    {title} <Times amount={earlier.length + 1} />
                    <small className="selectable">{withPlainNames(detail)}</small>
                  </div>
                  <span className="number muted">
                    {timeOf(at)}
                    {earlier.length > 0 && <small>since {timeOf(earlier.at(-1)?.at ?? at)}</small>}
                  </span>
                </li>
              ))}
            </ul>
          )
        }
      </Loaded>
    </Sheet>
  );
}
