#!/bin/bash
# Records what smartctl prints for QEMU's emulated disks, for the parser's tests. It boots the guest's kernel with this
# computer's smartctl. Usage: e2e/capture-smart.sh MODULES_LAYER ROOT_LAYER, which are folders in Poolbar's cache.
set -euo pipefail
out=$(cd "$(dirname "$0")/../electron/host/disks" && pwd)/captured
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
cd "$work"
mkdir -p "$out" lib/modules tree/dev
release=$(<"$1/kernel-release")
tar -C lib/modules -xf "$1/modules.tar"
number=10
for module in $(modprobe -a -d "$work" -S "$release" --show-depends ata_piix sd_mod virtio_pci virtio_scsi nvme | awk '$1 == "insmod" && !seen[$2]++ { print $2 }'); do
  number=$((number + 1))
  xz -dc "$module" >"tree/$number.ko"
done
smartctl=$(command -v smartctl)
ldd "$smartctl" | grep -o '/\S*' | xargs cp -L --parents -t tree
cp "$smartctl" "$2/boot/busybox" tree
cat >tree/init <<'END'
#!/busybox sh
/busybox mount -t devtmpfs devices /dev
for module in /*.ko; do /busybox insmod "$module"; /busybox sleep 1; done
for disk in ata:sda scsi:sdb nvme:nvme0 nvme-failing:nvme1 absent:sdz; do
  echo "=== ${disk%:*}"
  /smartctl --json --nocheck=standby --health --attributes "/dev/${disk#*:}"
done >/dev/ttyS1
/busybox reboot -f
END
chmod +x tree/init
(cd tree && find . | cpio --quiet -o -H newc >../initrd)
disks=()
for name in a b c d; do disks+=(-blockdev "null-co,node-name=$name,read-zeroes=on"); done
qemu-system-x86_64 -nodefaults -display none -no-reboot -m 512 -kernel "$1/kernel" -initrd initrd -append panic=-1 \
  -serial null -serial file:printed "${disks[@]}" -device ide-hd,drive=a -device virtio-scsi-pci -device scsi-hd,drive=b \
  -device nvme,drive=c,serial=good -device nvme,drive=d,serial=bad,smart_critical_warning=4
tr -d '\r' <printed | awk -v out="$out" '/^=== / { file = out "/smart-" $2 ".json"; next } { print >file }'
