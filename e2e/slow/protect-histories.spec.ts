import { test } from '../support/fixtures';
import { runProtectedHistory } from '../support/protected-history';

test.describe.configure({ mode: 'parallel' });

for (let seed = 101; seed <= 200; seed++)
  test(`each moment of random folder ${seed} is as the folder was`, ({ box }) => runProtectedHistory(box, seed, 4));
