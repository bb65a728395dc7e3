export const PASSWORD = 'correct horse battery';

/** restic alone, on the repository and the password file in the work folder. */
export const RESTIC = 'restic --no-cache -r repo --password-file pw';

/** Adds the job `off`. `source` is followed by the repository, and any options. */
export const addOffsiteJob = (install, source, rest = 'restic://./repo') =>
  install.sh(
    `echo '${PASSWORD}' > pw; poolbar backup add ${source} ${rest} --name off --when manual --password-file pw`,
  );

/** Puts a script in front of restic. Returns a function that takes what restic was asked, and has said, since the last call. */
export async function watchRestic(install) {
  const script = `#!/bin/bash\nset -o pipefail; echo "$*" >> "$0.asked"; ${await install.sh('command -v restic')} "$@" | tee -a "$0.said"`;
  await install.sh('cd ../bin; echo "$1" > restic; chmod +x restic; touch restic.{asked,said}', script);
  install.afterTest(() => install.sh('rm ../bin/restic*'));
  return async () => ({
    asked: await install.sh('cat ../bin/restic.asked; : > ../bin/restic.asked'),
    summary: JSON.parse(
      await install.sh(`grep -am1 '"summary"' ../bin/restic.said || echo null; : > ../bin/restic.said`),
    ),
  });
}
