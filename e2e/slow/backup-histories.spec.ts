import { test } from '../support/fixtures';
import { runRandomHistory } from '../support/random-history';

test.describe.configure({ mode: 'parallel' });

for (let seed = 101; seed <= 200; seed++) {
  test(`backups of random history ${seed} come back whole`, ({ box }) =>
    runRandomHistory(box, seed, seed % 20 === 0 ? 3 : 1));
}
