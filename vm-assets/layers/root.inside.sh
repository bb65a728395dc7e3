export DEBIAN_FRONTEND=noninteractive
release=$(cat /in/kernel-release)
dpkg-deb -x /in/packages/zfs-test_*.deb /tmp/zfs-test
# Unpacked, not installed: ZED's package would pull in the compiler to build modules that we have.
dpkg-deb -x /in/packages/zfs-zed_*.deb /tmp/zfs-zed
cp /tmp/zfs-zed/usr/sbin/zed /usr/sbin/
rm /in/packages/zfs-test_*.deb /in/packages/zfs-zed_*.deb
apt-get install -y --no-install-recommends /in/packages/*.deb
# zinject makes faults on purpose; the tests of recovery and progress need it.
find /tmp/zfs-test -type f -name zinject -exec cp {} /usr/sbin/ \;

# Emulation takes a second to unpack an amd64 kernel, so it boots the ELF file inside, which the kernel's header locates.
if [ "$(dpkg --print-architecture)" = amd64 ]; then
  cd /tmp
  apt-get download zstd
  dpkg-deb -x zstd_*.deb zstd
  field() { od -An -t "u$2" -j $(($1)) -N "$2" /in/kernel; }
  start=$((($(field 0x1f1 1) + 1) * 512 + $(field 0x248 4)))
  tail -c +$((start + 1)) /in/kernel | head -c $(($(field 0x24c 4) - 4)) | zstd/usr/bin/zstd -d >/out/kernel.elf
fi

# Only the modules that we load, uncompressed: unpacking them is slow in software emulation.
modules=/usr/lib/modules/$release
mkdir -p /usr/lib/modules /tmp/kept /out/boot
tar -C /usr/lib/modules -xf /in/modules.tar
depmod "$release"
needed_by() {
  modprobe -a -S "$release" --show-depends "$@" | awk '$1 == "insmod" && !seen[$2]++ { print $2 }'
}
unpack() {
  case $1 in *.xz) xz -dc "$1" ;; *) cat "$1" ;; esac >"$2/$(basename "$1" .xz)"
}
for module in $(needed_by virtio_pci virtio_blk erofs overlay); do
  unpack "$module" /out/boot
  basename "$module" .xz >>/out/boot/modules
done
for_volumes='loop dm_snapshot dm_crypt xts essiv algif_skcipher xfs btrfs vfat exfat ntfs3 nls_cp437 nls_ascii nls_utf8'
for_sharing='nfsd nfsv4 macvlan'
for_the_machine='virtio_scsi sd_mod virtio_net virtio_balloon virtio_console'
for module in $(needed_by zfs wake_together fuse $for_the_machine $for_sharing $for_volumes); do
  unpack "$module" /tmp/kept
done
rm -rf "$modules/kernel" "$modules/updates"
mv /tmp/kept "$modules/kernel"
depmod "$release"
cp /usr/bin/busybox /out/boot/

# The kernel's snapshot automount and NFS upcalls run programs by these paths.
test -x /usr/bin/env
test -x /usr/sbin/exportfs
rm -f /etc/hostid /etc/ssh/ssh_host_* /etc/zfs/zed.d/* /etc/resolv.conf /etc/modprobe.d/50-nfs.conf
echo poolbar >/etc/hostname
echo '127.0.0.1 localhost poolbar' >/etc/hosts
dpkg-query -W -f '${source:Package} ${source:Version}\n' | sort -u >/out/sources.txt

mkdir -p /etc/zfs/zed.d /in/tree
cd /in/tree
mkdir proc sys dev run tmp
chmod 1777 tmp
cp -a /bin /sbin /lib* /etc /root /usr /var .
mkdir -p .poolbar/bin .poolbar/dev .poolbar/empty .poolbar/files var/lib/samba/usershares
ln -sf /proc/self/mounts etc/mtab
# ZFS shares by running exportfs and net. Ours share nothing: the service does that, once the user has asked.
mv usr/sbin/exportfs .poolbar/exportfs
ln -s /.poolbar/bin/exportfs usr/sbin/exportfs
ln -sf true usr/bin/net
# Ours retries the mounts under .zfs/snapshot. The real one stays first on the PATH.
mv usr/bin/mount .poolbar/bin/mount
ln -s /.poolbar/bin/automount usr/bin/mount
rm -rf var/cache/* var/lib/apt var/log/* etc/apt usr/lib/udev usr/share/info
find usr/share/doc -type f ! -name copyright -delete
mkfs.erofs --quiet /out/root.erofs .
