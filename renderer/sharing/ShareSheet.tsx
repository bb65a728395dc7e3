import { useState, type ReactNode } from 'react';
import { describeClient, SHARE_PROPERTIES, TIME_MACHINE_PROPERTY } from '../../electron/common/network/shares';
import { listOf } from '../../electron/common/text';
import type { Protocol, Share, Sharing } from '../../electron/contract/network/shares';
import { call, useQuery } from '../service';
import { openSheet, useStore } from '../store';
import { CopyLine } from './CopyLine';
import { Callout, FailureView, Spinner } from '../ui/Feedback';
import { bytesIn, Check, SizeField, sizeText } from '../ui/Fields';
import { Sheet } from '../ui/Sheet';
import { useNfsOptions } from './useNfsOptions';
import { useShareUser } from './useShareUser';

const CLIENTS_EVERY_MS = 3000;

function Served({ share }: { share: Share | undefined }): ReactNode {
  if (!share?.url) return null;
  const { url, protocol, clients } = share;
  return (
    <div className="stack tight">
      <CopyLine text={url} label={`the ${protocol.toUpperCase()} address`} />
      <small>{clients.length > 0 ? `Connected: ${listOf(clients.map(describeClient))}` : 'Nobody is connected.'}</small>
    </div>
  );
}

interface Props {
  dataset: string;
  sharing: Sharing;
  shares: Share[];
}

function ShareForm({ dataset, sharing, shares }: Props): ReactNode {
  const [smb, nfs] = (['smb', 'nfs'] as const).map((over) => shares.find(({ protocol }) => protocol === over));
  const isReadOnlyPool = useStore(({ state }) =>
    state.pools.some(({ name, readOnly }) => readOnly && dataset.split('/')[0] === name),
  );
  const [isOn, setIsOn] = useState<Record<Protocol, boolean>>({
    smb: Boolean(smb?.url) || shares.length === 0,
    nfs: Boolean(nfs?.url),
  });
  const [isTimeMachine, setIsTimeMachine] = useState(Boolean(smb?.timeMachine));
  const [limit, setLimit] = useState(smb?.timeMachine?.limit ? sizeText(smb.timeMachine.limit) : '');
  const [userFields, addUser] = useShareUser();
  const [nfsFields, nfsOptions] = useNfsOptions(nfs?.options);
  const needsUser = isOn.smb && sharing.users.length === 0;
  const limitBytes = limit.trim() === '' ? 0 : bytesIn(limit);
  const wantedLimit = isOn.smb && isTimeMachine ? limitBytes : undefined;

  const values: Record<string, string> = {
    ...(isOn.smb !== Boolean(smb?.url) && { [SHARE_PROPERTIES.smb]: isOn.smb ? 'on' : 'off' }),
    ...(isOn.nfs
      ? (!nfs?.url || nfsOptions !== nfs.options) && { [SHARE_PROPERTIES.nfs]: nfsOptions ?? '' }
      : nfs?.url && { [SHARE_PROPERTIES.nfs]: 'off' }),
    ...(isOn.smb &&
      wantedLimit !== smb?.timeMachine?.limit && {
        [TIME_MACHINE_PROPERTY]: wantedLimit === undefined ? 'off' : `${wantedLimit || 'on'}`,
      }),
  };
  const isChanged = Object.keys(values).length > 0 || needsUser;
  const isComplete = (!needsUser || addUser) && (!isOn.nfs || nfsOptions) && wantedLimit !== null;
  const turnsOn = (isOn.smb || isOn.nfs) && !sharing.listening;
  const save = async (): Promise<void> => {
    if (needsUser) await addUser?.();
    if (turnsOn) await call('share.on', {});
    if (Object.keys(values).length > 0)
      await call('action.run', { kind: 'setProperties', scope: 'dataset', target: dataset, values });
    if (isOn.smb || isOn.nfs) openSheet(<ShareSheet dataset={dataset} />);
  };
  const problems = shares.flatMap(
    ({ protocol, problem, url }) => (isOn[protocol] && !url && sharing.listening && problem) || [],
  );

  return (
    <Sheet
      title={`Share ${dataset}`}
      confirm={smb?.url || nfs?.url ? 'Save' : 'Share'}
      dismiss={isChanged ? 'Cancel' : 'Close'}
      submit={isChanged && isComplete && !isReadOnlyPool ? save : null}
      whyDisabled={(isReadOnlyPool && 'The pool is read-only.') || (!isChanged && 'Nothing has changed.')}
    >
      <Check
        label="With Macs, Windows and phones (SMB)"
        checked={isOn.smb}
        onChange={(checked) => setIsOn({ ...isOn, smb: checked })}
      />
      {isOn.smb && (
        <div className="below-check">
          {needsUser && userFields}
          <Served share={smb} />
          <Check label="As a Time Machine disk" checked={isTimeMachine} onChange={setIsTimeMachine} />
          {isTimeMachine && (
            <SizeField
              label="Size limit"
              placeholder="None"
              hint="Time Machine fills whatever room it finds."
              value={limit}
              onChange={setLimit}
            />
          )}
        </div>
      )}
      <Check
        label="With Linux and servers (NFS)"
        checked={isOn.nfs}
        onChange={(checked) => setIsOn({ ...isOn, nfs: checked })}
      />
      {isOn.nfs && (
        <div className="below-check">
          <Served share={nfs} />
          {nfsFields}
        </div>
      )}
      {[...new Set(problems)].map((problem) => (
        <Callout key={problem} tone="warning">
          {problem}
        </Callout>
      ))}
      <small>
        The datasets inside it are shared too.
        {turnsOn && ' This turns sharing on, on every network that this computer joins.'}
      </small>
    </Sheet>
  );
}

export function ShareSheet({ dataset }: { dataset: string }): ReactNode {
  const sharing = useQuery('share.settings', {});
  const shares = useQuery('share.list', {}, undefined, CLIENTS_EVERY_MS);
  const failure = sharing.failure ?? shares.failure;
  if (sharing.data && shares.data)
    return (
      <ShareForm
        dataset={dataset}
        sharing={sharing.data}
        shares={shares.data.filter((each) => each.dataset === dataset)}
      />
    );
  return (
    <Sheet title={`Share ${dataset}`}>
      {failure ? <FailureView failure={failure} /> : <Spinner label="Loading…" />}
    </Sheet>
  );
}
