import type { ReactNode } from 'react';
import { formatSize } from '../../electron/common/format';
import { count, lastSegment } from '../../electron/common/text';
import type { FileInfo } from '../../electron/contract/findings';
import { RunningTask } from '../activity/TaskList';
import { call } from '../service';
import { ask, openSheet, toast, useStore } from '../store';
import { Button, type Command } from '../ui/Button';
import { ItemList } from '../ui/DestroySheet';
import { Sheet } from '../ui/Sheet';
import { CopySizes, useCopySize } from './CopySizes';
import { NewPoolSheet } from './NewPoolSheet';

interface Props {
  pool: string;
  files: FileInfo[];
  /** What a drop anywhere else would have done. */
  instead?: Command;
}

export function CopyInSheet({ pool, files, instead }: Props): ReactNode {
  const task = useStore(({ state }) => state.tasks).find(
    ({ subject, state }) => subject === `copy ${pool}` && state === 'running',
  );
  const paths = files.map(({ path }) => path);
  const subject = paths.length === 1 ? lastSegment(paths[0] ?? '') : count(paths.length, 'item');
  const size = useCopySize(files, pool);
  const available = size.data?.available ?? Infinity;
  const fits = (size.data?.needed ?? 0) <= available;
  const isMeasuring = !size.data && !size.failure;
  const submit = async (): Promise<void> => {
    const copies = await call('files.copyIn', { pool, paths });
    const [path = ''] = copies;
    toast({
      text: `Copied ${copies.length < paths.length ? `${copies.length} of ` : ''}${subject} into ${pool}.`,
      actions: [{ label: 'Show', run: () => ask('desktop.showFile', { path }) }],
    });
  };
  return (
    <Sheet
      title={`Copy ${subject} into ${pool}?`}
      confirm="Copy"
      focusesConfirm
      submit={fits && !isMeasuring ? submit : null}
      whyDisabled={isMeasuring ? 'It is being measured.' : 'It does not fit.'}
    >
      {paths.length > 1 && <ItemList label="What is copied" items={paths.map(lastSegment)} />}
      <p className="muted">
        The originals stay where they are, and later changes to them are not followed. Nothing in the pool is replaced.
      </p>
      <CopySizes
        size={size}
        fits={fits}
        room={`${pool} has ${formatSize(available)} free`}
        advice="Free up space or grow the pool first."
      />
      {task ? (
        <RunningTask task={task} />
      ) : (
        <div className="row">
          {instead && <Button onPress={instead.run}>{instead.label}</Button>}
          <Button onPress={() => openSheet(<NewPoolSheet copyIn={files} />)}>Into a new pool instead…</Button>
        </div>
      )}
    </Sheet>
  );
}
