import { useState, type ReactNode } from 'react';
import { toFailure } from '../../electron/common/errors';
import { nameProblem } from '../../electron/common/names';
import { lastSegment } from '../../electron/common/text';
import { labelOf } from '../../electron/common/zfs-names';
import { TaskProgress } from '../activity/TaskList';
import { call, useQuery } from '../service';
import { nameOfMoment } from '../snapshots/moment-names';
import { ask, openSheet, toast } from '../store';
import { CopyLine } from '../sharing/CopyLine';
import { PathField, SelectField, TextField, usePathReader } from '../ui/Fields';
import { Sheet } from '../ui/Sheet';

/** The field that chooses between a volume as it is and its snapshots, and the chosen one's name. */
function useVersion(volume: string): [field: ReactNode, chosen: string] {
  const snapshots = useQuery('snapshots.list', { dataset: volume }).data ?? [];
  const [chosen, setChosen] = useState(volume);
  const options = snapshots
    .toReversed()
    .map(({ name, createdAt }): [string, string] => [name, nameOfMoment({ label: labelOf(name), createdAt })]);
  return [
    options.length > 0 && (
      <SelectField label="As it was" value={chosen} onChange={setChosen} options={[[volume, 'Now'], ...options]} />
    ),
    chosen,
  ];
}

export function ImportImageSheet({ parent }: { parent: string }): ReactNode {
  const [typedPath, setTypedPath] = useState('');
  const [typedName, setTypedName] = useState<string | null>(null);
  const file = usePathReader()(typedPath);
  const name =
    typedName ??
    lastSegment(file ?? '')
      .replace(/\.\w+$/, '')
      .replace(/[^\w.-]+/g, '-');
  const problem = nameProblem(name.trim(), parent);
  const volume = `${parent}/${name.trim()}`;
  return (
    <Sheet
      title={`Import a disk image into ${parent}`}
      confirm="Import"
      submit={file && !problem ? () => call('volume.import', { file, volume }) : null}
    >
      <p className="muted">
        A raw image becomes a volume: a disk inside the pool, with snapshots of its own. The file stays as it is.
      </p>
      <PathField label="Image" choose="files" autoFocus value={typedPath} onChange={setTypedPath} />
      <TextField label="Name" value={name} onChange={setTypedName} problem={problem} />
      <TaskProgress subject={`volume ${volume}`} />
    </Sheet>
  );
}

export function ExportImageSheet({ volume: name }: { volume: string }): ReactNode {
  const [field, volume] = useVersion(name);
  const [typed, setTyped] = useState(`~/${lastSegment(name)}.raw`);
  const file = usePathReader()(typed);
  const submit = async (path: string): Promise<void> => {
    await call('volume.export', { volume, file: path });
    toast({
      text: `Exported ${lastSegment(path)}.`,
      actions: [{ label: 'Show', run: () => ask('desktop.showFile', { path }) }],
    });
  };
  return (
    <Sheet title={`Export ${name}`} confirm="Export" submit={file ? () => submit(file) : null}>
      {field}
      <PathField
        label="File"
        choose="new-file"
        value={typed}
        onChange={setTyped}
        hint="A raw image, which takes space only for what the volume holds."
      />
      <TaskProgress subject={`volume ${volume}`} />
    </Sheet>
  );
}

export function ShowFilesSheet({ volume: name }: { volume: string }): ReactNode {
  const [field, volume] = useVersion(name);
  const [passphrase, setPassphrase] = useState<string>();
  const submit = async (): Promise<void> => {
    const { path, notes } = await call('volume.mount', { volume, passphrase }).catch((error) => {
      if (toFailure(error).code === 'passphrase') setPassphrase('');
      throw error;
    });
    if (notes.length > 0) toast({ text: notes.join(' '), actions: [] });
    ask('desktop.openFolder', { path });
  };
  return (
    <Sheet title={`Show the files in ${name}`} confirm="Show files" submit={submit}>
      <p className="muted">They appear in a folder beside the pool’s, read-only. No byte of the volume changes.</p>
      {field}
      {passphrase !== undefined && (
        <TextField
          label="Passphrase"
          type="password"
          autoFocus
          value={passphrase}
          onChange={setPassphrase}
          hint="Leave it empty to see only what is not encrypted."
        />
      )}
    </Sheet>
  );
}

function AttachedSheet({ volume, path }: { volume: string; path: string }): ReactNode {
  return (
    <Sheet title={`${volume} is attached`}>
      <p className="muted">Give this file to a virtual machine, or to any program that takes a raw disk image.</p>
      <CopyLine text={path} label="the path" />
    </Sheet>
  );
}

export function AttachSheet({ volume: name }: { volume: string }): ReactNode {
  const [field, volume] = useVersion(name);
  const submit = async (): Promise<void> =>
    openSheet(<AttachedSheet volume={volume} path={await call('volume.attach', { volume })} />);
  return (
    <Sheet title={`Attach ${name}`} confirm="Attach" submit={submit} focusesConfirm>
      <p className="muted">
        The volume appears as one file beside the pool’s folder, and stays there until you detach it.
        {volume !== name && ' An earlier version can only be read.'}
      </p>
      {field}
    </Sheet>
  );
}
