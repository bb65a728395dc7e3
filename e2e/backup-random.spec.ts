import { test } from './support/fixtures';
import { runRandomHistory } from './support/random-history';

for (const seed of [1, 2])
  test(`backups of random history ${seed} come back whole`, ({ box }) => runRandomHistory(box, seed, 1));
