import { buildSanitizedPrograms } from '../../build/setup/image';

/** Copies a program that was built with sanitizers into the guest, until the test ends. */
export async function installSanitized(install, program, path) {
  const built = `${await buildSanitizedPrograms()}/${program}`;
  const swapIn = '[ ! -e $0 ] || mv $0 $0.usual; install /dev/stdin $0';
  await install.sh('poolbar exec -- sh -ec "$1" "$2" < "$3"', swapIn, path, built);
  install.afterTest(() => install.sh(`poolbar exec -- sh -ec 'rm $0; [ ! -e $0.usual ] || mv $0.usual $0' "$1"`, path));
}
