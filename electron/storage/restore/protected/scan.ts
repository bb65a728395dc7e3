import { sideBySide } from '../../../common/async';
import { joinPath } from '../../../common/text';
import { passOver } from '../../../platform/log';
import { HOST_CALLS, HostFolder, hostNamesIn, hostStateAt, type HostState } from '../../history/protected/host-states';

export interface HostScan {
  /** By their paths below the root. */
  states: Map<string, HostState>;
  /** What could not be looked at or into, or is another disk's. */
  closed: string[];
}

/** Reads some paths below a folder of the host, and what is in each folder that it `enters`. By default it crosses no mount. */
export async function scanHost(
  root: string,
  starts: readonly string[],
  enters: (folder: string) => boolean,
  signal: AbortSignal,
  { crossesMounts = false } = {},
): Promise<HostScan> {
  const scan: HostScan = { states: new Map(), closed: [] };
  const host = new HostFolder(root);
  const batches: { paths: readonly string[]; device?: bigint }[] = [{ paths: starts }];
  const look = async (path: string, device?: bigint): Promise<void> => {
    const state = await (device === undefined ? host.stateAt(path) : hostStateAt(joinPath(root, path)));
    if (!state) return;
    scan.states.set(path, { ...state, path });
    if (state.type !== 'folder') return;
    if (!crossesMounts && device !== undefined && state.device !== device) scan.closed.push(path);
    else if (enters(path)) {
      const names = await hostNamesIn(state.path);
      batches.push({ paths: names.map((name) => joinPath(path, name)), device: state.device });
    }
  };
  for (let batch = batches.pop(); batch; batch = batches.pop()) {
    const { paths, device } = batch;
    await sideBySide(HOST_CALLS, paths, async (path) => {
      signal.throwIfAborted();
      await look(path, device).catch((error) => {
        passOver(`Looking at ${joinPath(root, path)}`)(error);
        scan.closed.push(path);
      });
    });
  }
  return scan;
}
