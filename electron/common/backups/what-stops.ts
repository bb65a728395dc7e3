import { titleOf } from './holdings';
import { takesSnapshots } from '../snapshots/retention';
import { listOf } from '../text';
import type { AppState } from '../../contract/state';

const NAMED = 5;

function some(names: string[]): string {
  const all = [...new Set(names)];
  return listOf(all.length > NAMED ? [...all.slice(0, NAMED), `${all.length - NAMED} more`] : all);
}

/** A sentence for each kind of work that ends with Poolbar. Pools that only close are not worth a question. */
export function whatStops({ vm, backups, schedules, tasks, pools, shares }: AppState): string[] {
  if (vm.state === 'stopped' || vm.state === 'failed') return [];
  const running = tasks.filter(({ state }) => state === 'running').map(({ title }) => `“${title}”`);
  const sources = backups
    .filter(({ paused, when }) => !paused && when !== 'manual')
    .map(({ source }) => titleOf(source));
  const scheduled = schedules.filter(takesSnapshots).map(({ dataset }) => dataset);
  const sentences = [
    running.length > 0 && `${some(running)} will be cut off.`,
    sources.length > 0 && `${some(sources)} will not be backed up until you open Poolbar again.`,
    scheduled.length > 0 && `Automatic snapshots of ${some(scheduled)} will stop.`,
    shares.length > 0 && `${some(shares.map(({ dataset }) => dataset))} will no longer be shared.`,
  ].filter((each) => each !== false);
  const open = pools.filter(({ mount }) => mount).map(({ name }) => name);
  return sentences.length > 0 && open.length > 0 ? [...sentences, `${some(open)} will be ejected.`] : sentences;
}
