import { PoolbarError } from '../../../common/errors';
import { isWithin } from '../../../common/text';
import type { VersionedDataset } from '../../../zfs/trees';
import { nameIn } from '../../../zfs/versions';
import type { Endpoint } from '../../endpoint/endpoint';
import { chooseSource, type Source, type SourceChoice } from '../source';

const DATASET = /^[A-Za-z][\w.: -]*(\/(?!\.\.?(\/|$))[\w.: -]+)*$/;
const LABEL = /^[\w.: -]+$/;

/** The copies are named after what the other machine lists, so a name that could lead out of the target ends the run. */
export function checkFarTree(top: string, tree: readonly VersionedDataset[]): void {
  const isSound = ({ name, versions }: VersionedDataset): boolean =>
    DATASET.test(name) &&
    isWithin(name, top) &&
    versions.every((each) => LABEL.test(each.label) && each.name === nameIn(name, each) && /^\d+$/.test(each.guid));
  if (!tree.every(isSound) || (tree[0] && tree[0].name !== top))
    throw new PoolbarError('refused', `The other machine lists names that don’t belong in ${top}. Nothing was copied.`);
}

/** Reads a source on another machine. `choice` names its datasets as that machine does. */
export async function readFarSource(far: Endpoint, choice: SourceChoice): Promise<Source> {
  const tree = await far.catalog.tree(choice.source);
  checkFarTree(choice.source, tree);
  return { ...chooseSource(tree, choice, false), isFar: true };
}
