import { useState, type ReactNode } from 'react';
import { formatSize } from '../../electron/common/format';
import type { WindowMethod, WindowParams } from '../../electron/contract/desktop';
import type { MountMethod, Settings as Values } from '../../electron/contract/state';
import { call, useQuery } from '../service';
import { ask, complain, loadFacts, openSheet, show, toast, useStore } from '../store';
import { Button } from '../ui/Button';
import { Card } from '../ui/Card';
import { Loaded, Spinner } from '../ui/Feedback';
import { bytesIn, PathField, SelectField, SizeField, sizeText, usePathReader } from '../ui/Fields';
import { isOnMac } from '../ui/platform';
import { AlertSettings } from './AlertSettings';
import { HelperSheet } from './HelperSheet';
import { setOpensAtLogin } from './OpenAtLogin';
import { Setting } from './Setting';
import { SharingSettings } from './SharingSettings';

const MIB = 2 ** 20;
const FIXED = 'Set by an environment variable.';
const METHODS: [MountMethod, string][] = [
  ['auto', 'Automatic'],
  ['nfs', isOnMac() ? 'NFS' : 'NFS (needs the helper)'],
  ['fuse', 'FUSE'],
  ['none', 'Don’t mount'],
];

interface MachineProps {
  saved: Values;
  fixed: string[];
  maxMemoryMb: number;
  onSaved(): void;
}

function problemOfMemory(memoryMb: number, maxMemoryMb: number): string | null {
  if (memoryMb > maxMemoryMb) return `This computer can spare at most ${formatSize(maxMemoryMb * MIB)}.`;
  return memoryMb < 512 ? 'ZFS needs at least 512 MiB.' : null;
}

function MachineSettings({ saved, fixed, maxMemoryMb, onSaved }: MachineProps): ReactNode {
  const mountRootInUse = useStore(({ state }) => state.mountRoot);
  const [memory, setMemory] = useState(sizeText(saved.memoryMb * MIB));
  const [cpus, setCpus] = useState(saved.cpus);
  const [root, setRoot] = useState(saved.mountRoot ?? '');
  const [mounts, setMounts] = useState(saved.mounts);
  const [busy, setBusy] = useState(false);
  const values: Values = {
    memoryMb: Math.round((bytesIn(memory) ?? 0) / MIB),
    cpus,
    mountRoot: usePathReader()(root),
    mounts,
  };
  const memoryProblem = problemOfMemory(values.memoryMb, fixed.includes('memoryMb') ? Infinity : maxMemoryMb);
  const valid = memoryProblem === null && (values.mountRoot !== null || root.trim() === '');
  const changed = Object.entries(values).some(([name, value]) => saved[name as keyof Values] !== value);
  const lock = (name: keyof Values): object => (fixed.includes(name) ? { disabled: true, hint: FIXED } : {});
  const apply = (): void => {
    setBusy(true);
    void call('settings.set', values)
      .then(() => toast({ text: 'The settings are in effect.' }), complain)
      .finally(() => {
        setBusy(false);
        onSaved();
      });
  };
  const cpuChoices = Array.from(
    { length: Math.max(saved.cpus, navigator.hardwareConcurrency) },
    (_, at): [string, string] => [`${at + 1}`, `${at + 1}`],
  );
  return (
    <Card title="Virtual machine and mounts">
      <div className="columns">
        <SizeField label="Memory" value={memory} onChange={setMemory} problem={memoryProblem} {...lock('memoryMb')} />
        <SelectField
          label="Processors"
          value={`${cpus}`}
          onChange={(value) => setCpus(Number(value))}
          options={cpuChoices}
          {...lock('cpus')}
        />
        <PathField
          label="Pools appear in"
          choose="folder"
          placeholder={mountRootInUse ?? 'Automatic'}
          value={root}
          onChange={setRoot}
          {...lock('mountRoot')}
        />
        <SelectField
          label="Mount method"
          value={mounts}
          onChange={(value) => setMounts(value as MountMethod)}
          options={METHODS}
          {...lock('mounts')}
        />
      </div>
      <div className="row">
        <small className="grow">
          {busy ? <Spinner label="Restarting…" /> : 'Applying closes your pools and opens them again.'}
        </small>
        <Button
          tone="primary"
          whyDisabled={
            (busy && 'The settings are being applied.') ||
            (!valid && 'Correct the marked field first.') ||
            (!changed && 'Nothing has changed.')
          }
          onPress={apply}
        >
          Apply
        </Button>
      </div>
    </Card>
  );
}

function SystemSettings(): ReactNode {
  const facts = useStore((store) => store.facts);
  if (!facts) return null;
  const { helper, opensAtLogin, commandsInstalled, commandsFolder } = facts;
  const change = <M extends WindowMethod>(method: M, params: WindowParams<M>): void =>
    void call(method, params).then(loadFacts, complain);
  const helperText = {
    unneeded: 'Not needed: Poolbar runs as root.',
    installed: 'Installed.',
    missing: `Needed for real disks, and for pools in ${isOnMac() ? '/Volumes' : '/mnt'}.`,
  }[helper];
  return (
    <Card title="This computer">
      <ul>
        <Setting title="Open at login" text="Backups go on and your pools come back, with the window closed.">
          <input
            type="checkbox"
            role="switch"
            aria-label="Open at login"
            checked={opensAtLogin}
            onChange={({ target }) => void setOpensAtLogin(target.checked)}
          />
        </Setting>
        <Setting title="Mount helper" text={helperText}>
          {helper !== 'unneeded' && (
            <Button onPress={() => openSheet(<HelperSheet remove={helper === 'installed'} />)}>
              {helper === 'installed' ? 'Remove…' : 'Install…'}
            </Button>
          )}
        </Setting>
        <Setting
          title="Shell commands"
          text={`zfs, zpool and poolbar in ${commandsFolder}, which has to be on your PATH.`}
        >
          <Button onPress={() => change('desktop.setCommands', { installed: !commandsInstalled })}>
            {commandsInstalled ? 'Remove commands' : 'Install commands'}
          </Button>
        </Setting>
        <Setting title="Terminal" text="A shell in this window that has those commands already.">
          <Button onPress={() => show({ screen: 'terminal' })}>Open terminal</Button>
        </Setting>
        <Setting title="Logs" text={`Poolbar ${facts.version}. Logs hold no passphrase.`}>
          <Button onPress={() => ask('desktop.openLogs', {})}>Open logs</Button>
        </Setting>
      </ul>
    </Card>
  );
}

export function Settings(): ReactNode {
  const [saves, setSaves] = useState(0);
  return (
    <>
      <header>
        <h1>Settings</h1>
      </header>
      <div className="content stack">
        <Loaded query={useQuery('settings.get', {}, saves)}>
          {({ values, ...limits }) => (
            <MachineSettings saved={values} {...limits} onSaved={() => setSaves(saves + 1)} />
          )}
        </Loaded>
        <SystemSettings />
        <AlertSettings />
        <SharingSettings />
      </div>
    </>
  );
}
