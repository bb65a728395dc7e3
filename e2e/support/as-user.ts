import { project, runtime, sudo } from './install';

/** Runs a script as a new, ordinary user, whose `poolbar` is the install's. */
export const asUser = (install, script) =>
  install.sh(
    `chmod 755 ..; ${sudo} unshare --mount "$1/e2e/support/as-user.sh" "$2" "$3" 2>&1`,
    project,
    install.folder,
    script,
  );

/** The checkout and the cache may be closed to other users, so the user gets copies. */
export const copyCheckout = (install) =>
  install.sh(
    `cd ..; cp -R "$1/dist" .; mkdir cache; cp -R "$2" cache; cp "$3" bin/node; chmod -R a+rX dist cache
     ln -sf ../dist/poolbar.cjs bin/poolbar`,
    ...[project, runtime().image, process.execPath],
  );
