export DEBIAN_FRONTEND=noninteractive
target=$(dpkg --print-foreign-architectures)
triplet=$(dpkg-architecture -a "$target" -q DEB_HOST_GNU_TYPE 2>/dev/null)
case $target in amd64) kernel_architecture=x86 ;; *) kernel_architecture=$target ;; esac
needs() { apt-cache depends "$1" | sed -n "s/.*Depends: <\?\($2[^:>]*\).*/\1/p" | sort -u; }

headers=$(needs "linux-headers-cloud-$target:$target" linux-headers-)
release=${headers#linux-headers-}
apt-get install -y --no-install-recommends "gcc-$(echo "$triplet" | tr _ -)" \
  $(needs "$headers:$target" linux-headers-) $(needs "$headers:$target" linux-kbuild-)

# Unpacked, not installed: none of these can run here.
cd /tmp
apt-get download "$headers:$target" "linux-image-$release:$target" zfs-dkms
version=$(dpkg-deb -f zfs-dkms_*.deb Version)
case $version in 2.4.*) ;; *) echo "Expected OpenZFS 2.4, but Debian offers $version" >&2 && exit 1 ;; esac
for package in *.deb; do dpkg-deb -x "$package" unpacked; done
cp -a unpacked/usr/src/. /usr/src/
cp unpacked/boot/vmlinuz-* /out/kernel

mkdir /out/packages
cd /out/packages
download() { for package; do apt-get download "$package:$target=$version"; done; }
download zfsutils-linux zfs-zed zfs-test
download $(dpkg-deb -f zfsutils-linux_*.deb Depends | grep -oE 'lib(zfs|zpool|nvpair|uutil)[a-z0-9]*' | sort -u)

make -C "/usr/src/$headers" M=/in ARCH="$kernel_architecture" CROSS_COMPILE="$triplet-" modules
echo "Compiling OpenZFS for Linux $release"
cd /usr/src/zfs-*
./configure --with-config=kernel --host="$triplet" --disable-dependency-tracking CC=gcc \
  --with-linux="$(echo /usr/src/linux-headers-*-common)" --with-linux-obj="/usr/src/$headers" \
  KERNEL_ARCH="$kernel_architecture" KERNEL_CROSS_COMPILE="$triplet-"
make -C module -j "$(nproc)"
set -- module/spl.ko module/zfs.ko /in/wake_together.ko
"$triplet-strip" --strip-debug "$@"
install -D -m 644 -t "/tmp/unpacked/usr/lib/modules/$release/updates" "$@"
tar -C /tmp/unpacked/usr/lib/modules -cf /out/modules.tar "$release"
echo "$release" >/out/kernel-release
echo "$version" >/out/zfs-version
