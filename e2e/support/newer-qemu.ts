import { sudo } from './install';

const [PACKAGE, PROGRAM] = process.arch === 'arm64' ? ['arm', 'aarch64'] : ['x86', 'x86_64'];

/** Unpacks Debian's QEMU of a suite, and has the install run it with the libraries of that tree. */
export async function useQemuOf(install, suite) {
  const tree = `${install.folder}/qemu`;
  install.afterTest(() => install.sh(`poolbar stop --force; ${sudo} rm -rf "$1"`, tree));
  await install.sh(
    `follow='sed -i "1{p;s/ trixie / '$2' /}" "$1/etc/apt/sources.list"'
     ${sudo} mmdebstrap --quiet --variant=extract --setup-hook="$follow" --aptopt="APT::Default-Release \\"$2\\"" \\
       --include=qemu-system-${PACKAGE},qemu-system-data,seabios trixie "$1" $3
     libraries=$(echo "$1"/usr/lib/*-linux-gnu)
     cat > ../bin/newer-qemu <<SCRIPT
#!/bin/sh
export QEMU_MODULE_DIR=$libraries/qemu
exec $(echo "$libraries"/ld-linux*) --library-path $libraries $1/usr/bin/qemu-system-${PROGRAM} \\
  -L $1/usr/share/qemu -L $1/usr/share/seabios "\\$@"
SCRIPT
     chmod +x ../bin/newer-qemu`,
    ...[tree, suite, process.env.POOLBAR_DEBIAN_MIRROR ?? ''],
  );
  install.env.LINUX_QEMU_QEMU_BIN = `${install.bin}/newer-qemu`;
}
