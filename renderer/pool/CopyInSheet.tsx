import type { ReactNode } from 'react';
import { count, lastSegment } from '../../electron/common/text';
import type { FileInfo } from '../../electron/contract/findings';
import { RunningTask } from '../activity/TaskList';
import { call } from '../service';
import { ask, openSheet, toast, useStore } from '../store';
import { Button } from '../ui/Button';
import { ItemList } from '../ui/DestroySheet';
import { Sheet } from '../ui/Sheet';
import { NewPoolSheet } from './NewPoolSheet';

export function CopyInSheet({ pool, files }: { pool: string; files: FileInfo[] }): ReactNode {
  const task = useStore(({ state }) => state.tasks).find(
    ({ subject, state }) => subject === `copy ${pool}` && state === 'running',
  );
  const paths = files.map(({ path }) => path);
  const subject = paths.length === 1 ? lastSegment(paths[0] ?? '') : count(paths.length, 'item');
  const submit = async (): Promise<void> => {
    const [path = ''] = await call('files.copyIn', { pool, paths });
    toast({
      text: `Copied ${subject} into ${pool}.`,
      actions: [{ label: 'Show', run: () => ask('desktop.showFile', { path }) }],
    });
  };
  return (
    <Sheet title={`Copy ${subject} into ${pool}?`} confirm="Copy" focusesConfirm submit={submit}>
      {paths.length > 1 && <ItemList label="What is copied" items={paths.map(lastSegment)} />}
      <p className="muted">The originals stay where they are, and nothing in the pool is replaced.</p>
      {task ? (
        <RunningTask task={task} />
      ) : (
        <div>
          <Button onPress={() => openSheet(<NewPoolSheet copyIn={files} />)}>Into a new pool instead…</Button>
        </div>
      )}
    </Sheet>
  );
}
