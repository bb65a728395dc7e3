import { expect } from '@playwright/test';
import { TREES } from './folder-trees';

/** Puts a script in front of the guest's end, which gets the stream as its input and the real program as `$real`. */
export async function beforeGuestEnd(install, script) {
  await install.sh('poolbar exec -- sh -ec "cd /.poolbar/bin; cp -n folder-copy /run/folder-copy; rm folder-copy"');
  install.afterTest(() =>
    install.sh('poolbar exec -- sh -c "[ ! -e /run/folder-copy ] || cp /run/folder-copy /.poolbar/bin/"'),
  );
  await install.shadowInGuest('folder-copy', `real=/run/folder-copy\n${script}\nexec $real "$@"`);
}

/** Makes random changes to a folder, with runs and killed runs between them. Each kept moment must be as the folder was. */
export async function runProtectedHistory(install, seed, rounds = 5) {
  await install.sh(`truncate -s 512M a; zpool create vault a; mkdir docs; ${TREES} change docs ${seed} 50
    poolbar backup add ./docs vault --when manual --keep-last ${rounds - 1}`);
  await beforeGuestEnd(
    install,
    `if [ $1 = apply ] && [ -e /run/cut ]; then
       bytes=$(cat /run/cut); rm /run/cut; mkfifo /run/cut-$$; $real "$@" < /run/cut-$$ & exec 3> /run/cut-$$; rm /run/cut-$$
       head -c $bytes >&3; sleep 0.1; kill -KILL $! $$ 2>/dev/null
     fi`,
  );
  const moments = new Map();
  for (let round = 0; round < rounds; round++) {
    const change = (step, amount) =>
      `touch docs/stamp-${round}-${step}; ${TREES} change docs ${seed}-${round}-${step} ${amount}`;
    if ((seed + round) % 3 === 0) {
      const bytes = (seed * 7919 + round * 104_729) % [2000, 400_000][round % 2];
      await install.sh(`${change('cut', 15)}; echo ${bytes} | poolbar exec -- tee /run/cut`);
      expect(await install.refusal('poolbar backup run docs --force')).toContain('cut off');
    }
    if ((seed + round) % 7 === 0) await install.sh('rm -rf $POOLBAR_STATE_DIR/folders');
    const [{ snapshot }] = JSON.parse(
      await install.sh(`${change('whole', 15)}; poolbar backup run docs --force --json`),
    );
    moments.set(`vault/docs@${snapshot}`, await install.sh(`${TREES} describe docs`));
  }
  const kept = (await install.sh('zfs list -Ht snapshot -o name -s createtxg vault/docs')).split('\n');
  expect(kept).toEqual([...moments.keys()].slice(1));
  for (const [at, snapshot] of kept.entries()) {
    const recovered = `poolbar recover vault/docs ./back${at} --from ${snapshot} >&2; ${TREES} describe back${at}`;
    expect(await install.sh(recovered), snapshot).toBe(moments.get(snapshot));
  }
}
