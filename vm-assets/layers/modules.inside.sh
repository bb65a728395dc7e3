export DEBIAN_FRONTEND=noninteractive
release=$(ls /usr/src | sed -n 's/^linux-headers-\(.*-cloud-.*\)/\1/p')

cd /tmp
apt-get download "linux-image-$release"
dpkg-deb -x linux-image-*.deb kernel
cp -a kernel/usr/lib/modules/. /usr/lib/modules/
cp kernel/boot/vmlinuz-* /out/kernel
cp kernel/boot/config-* /out/kernel-config

# Nothing here uses debugging information, which is a good part of the compiler's time.
sed -i -E '/^CONFIG_DEBUG_INFO(_BTF_MODULES)?=/d' "/usr/src/linux-headers-$release/include/config/auto.conf"
# At each boot the kernel would look every traceable function up in a list of all of ZFS's symbols.
[ "$(dpkg --print-architecture)" != amd64 ] || export MAKEFLAGS='-- CC_FLAGS_FTRACE='
make -C "/usr/src/linux-headers-$release" M=/in modules
install -D -m 644 -t "/usr/lib/modules/$release/updates" /in/wake_together.ko
echo "Compiling OpenZFS for Linux $release"
apt-get install -y --no-install-recommends zfs-dkms
version=$(dpkg-query -W -f '${Version}' zfs-dkms)
case $version in 2.4.*) ;; *) echo "Expected OpenZFS 2.4, but Debian offers $version" >&2 && exit 1 ;; esac
depmod "$release"
modinfo -k "$release" zfs >/dev/null || dkms autoinstall -k "$release"
modinfo -k "$release" zfs >/dev/null
tar -C /usr/lib/modules -cf /out/modules.tar "$release"
echo "$release" >/out/kernel-release
echo "$version" >/out/zfs-version

mkdir /out/packages
cd /out/packages
libraries=$(apt-cache depends zfsutils-linux | sed -n 's/.*Depends: \(lib\(zfs\|zpool\|nvpair\|uutil\).*\)/\1/p')
apt-get download zfsutils-linux zfs-zed zfs-test $libraries
