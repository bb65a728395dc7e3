import { join, resolve } from 'node:path';
import { PoolbarError } from '../../common/errors';
import { physicalPath } from '../../host/files/paths';
import { checkMountFolder } from '../../host/mounts/folders';
import type { Invocation } from './invocation';

const GUEST_SYSTEM = /^\/($|(\.poolbar|bin|dev|etc|lib\w*|proc|sbin|sys|usr)(\/|$)|(run|var|var\/lib)$)/;

export function checkCoversNoSystemFolder(folder: string): void {
  if (GUEST_SYSTEM.test(folder)) {
    throw new PoolbarError('refused', `Pools can't be mounted below ${folder}: they could cover the system's folders.`);
  }
}

/** The altroot that the user asked for, made absolute, or null. It is taken off the command. */
export async function takeAltroot({ command, caller }: Invocation): Promise<string | null> {
  const property = command.assignments.find(({ value }) => value.startsWith('altroot='));
  const chosen = command.options('R').at(-1)?.value ?? command.property('altroot');
  if (chosen === undefined) return null;
  command.remove('R');
  if (property) command.drop(property);
  const altroot = await physicalPath(resolve(caller.cwd, chosen));
  checkCoversNoSystemFolder(altroot);
  return altroot;
}

/** Puts a new pool below the mount root, and makes sure that its folder is free before anything is written. */
export async function prepareNewPool(invocation: Invocation, mountRoot: string, mountsOnHost: boolean): Promise<void> {
  const { command } = invocation;
  const [name] = command.words;
  if (name === undefined) return;
  const mountpoint = command.options('m').at(-1)?.value ?? command.property('mountpoint') ?? `/${name}`;
  const altroot = (await takeAltroot(invocation)) ?? (mountpoint === '/' ? join(mountRoot, name) : mountRoot);
  command.add('R', altroot);
  if (mountsOnHost && mountpoint.startsWith('/')) await checkMountFolder(resolve(altroot, `.${mountpoint}`));
}
