import { isLongPath, shortStartOf } from '../../common/long-paths';
import { below, groupBy, joinPath, lastSegment, parentOf } from '../../common/text';
import type { RestoreStep } from './plan';
import type { FolderPlan } from './scan';

// Decides where a plan's copies are staged, so that no program is given a path that is too long for it. It is pure.

/** The plan's folder, or if its path is long, one above it in the same dataset. The staging folder is made there. */
export const shallowFolderOf = ({ folder, into }: FolderPlan): string =>
  folder.slice(0, folder.length - into.path.length + shortStartOf(into.path).length);

/** One run of the guest's stage-copies. */
export interface CopyRun {
  /** Where it runs, below the plan's folder in the snapshot. */
  from: string;
  /** The folder that it makes, below the staging folder. */
  into: string;
  paths: string[];
}

export interface StagingPlan {
  /** The first one makes the staging folder itself. */
  runs: CopyRun[];
  /** The steps that put-in-place takes in the shallow folder. */
  steps: RestoreStep[];
}

/** Each folder with a long path is copied from in a run of its own. `name` is one that no copied file has. */
export function planStaging(plan: FolderPlan, name: string): StagingPlan {
  const isCopied = ({ verb }: RestoreStep): boolean => verb === 'add' || verb === 'replace';
  const copied = plan.steps.filter(isCopied).map(({ from }) => from);
  const deep = [...groupBy(copied.filter(isLongPath), parentOf)];
  const runNames = new Map(deep.map(([folder], at) => [folder, `${name}-${at}`]));
  const stagedAs = (from: string): string =>
    isLongPath(from) ? `${runNames.get(parentOf(from))}/copy/${lastSegment(from)}` : from;
  const wayDown = below(plan.folder, shallowFolderOf(plan));
  return {
    runs: [
      { from: '', into: '', paths: copied.filter((path) => !isLongPath(path)) },
      ...deep.map(([from, paths]) => ({ from, into: `copy/${runNames.get(from)}`, paths: paths.map(lastSegment) })),
    ],
    steps: plan.steps.map((step) => ({
      verb: step.verb,
      from: isCopied(step) ? stagedAs(step.from) : step.from,
      to: joinPath(wayDown, step.to),
    })),
  };
}
