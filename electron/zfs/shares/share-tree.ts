import { SHARE_PROPERTIES, TIME_MACHINE_PROPERTY } from '../../common/network/shares';
import { groupBy } from '../../common/text';
import type { Protocol } from '../../contract/network/shares';
import type { PropertyRow } from '../properties';

/** What decides whether and how a file system is shared. */
export interface Shareable {
  name: string;
  guid: string;
  mountpoint: string;
  isLocked: boolean;
  values: Record<Protocol, string>;
  inherits: Record<Protocol, boolean>;
  /** Its own value only: a dataset inside a Time Machine disk is not another. */
  timeMachine: string;
}

/** Every file system of the open pools, by name. Parents come first. */
export type ShareTree = ReadonlyMap<string, Shareable>;

export const SHARE_TREE_PROPERTIES = [
  ...['type', 'guid', 'keystatus', 'mountpoint', TIME_MACHINE_PROPERTY],
  ...Object.values(SHARE_PROPERTIES),
];

export function shareablesIn(rows: readonly PropertyRow[]): Shareable[] {
  return [...groupBy(rows, ({ dataset }) => dataset)].flatMap(([name, own]) => {
    const row = (property: string): PropertyRow | undefined => own.find((each) => each.property === property);
    const value = (property: string): string => row(property)?.value ?? 'off';
    const isInherited = (property: string): boolean => row(property)?.source.startsWith('inherited') ?? false;
    if (value('type') !== 'filesystem') return [];
    const timeMachine = isInherited(TIME_MACHINE_PROPERTY) ? 'off' : value(TIME_MACHINE_PROPERTY);
    return {
      ...{ name, guid: value('guid'), mountpoint: value('mountpoint'), isLocked: value('keystatus') === 'unavailable' },
      values: { smb: value(SHARE_PROPERTIES.smb), nfs: value(SHARE_PROPERTIES.nfs) },
      inherits: { smb: isInherited(SHARE_PROPERTIES.smb), nfs: isInherited(SHARE_PROPERTIES.nfs) },
      timeMachine: timeMachine === '-' ? 'off' : timeMachine,
    };
  });
}
