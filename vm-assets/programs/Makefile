# Usage: make OUT=FOLDER [sanitized]. What runs on the host is static, so that any C library will do.
CFLAGS = -O2 -s
ALL_FLAGS = -std=gnu11 -D_GNU_SOURCE -Wall -Wextra -Wno-unused-parameter -Wno-missing-field-initializers -Werror \
	-I/usr/include/fuse3 $(CFLAGS)
COMPILE = mkdir -p $(@D) && $(CC) $(ALL_FLAGS) -o $@ $(filter %.c,$^)
SERVER = $(wildcard guest/file-server/*.c guest/file-server/*/*.c) guest/lib/arena.c guest/lib/snapshot-mount.c
RELAY = $(wildcard host/relay/*.c host/relay/*/*.c)
FOLDER = $(wildcard shared/folder/*.c)
LIBZFS = -isystem /usr/include/libspl -isystem /usr/include/libzfs -lnvpair
HEADERS = $(wildcard */*.h */*/*.h */*/*/*.h)
vpath %.c guest/nfs guest/tools guest/volumes

# The service runs the guest's programs by these names, in older guests too, so a name never changes.
all: $(addprefix $(OUT)/guest/,agent configure disk-as-file file-server folder-copy link-volumes list-writers \
	map-owners put-in-place show-folder shrink-when-idle snapshot tell-servers volume-as-file write-extents \
	zfs-batch zfs-properties) $(OUT)/poolbar-folder $(OUT)/poolbar-keeper $(OUT)/poolbar-relay

$(OUT)/guest/agent: $(wildcard guest/agent/*.c) guest/lib/arena.c $(HEADERS)
	$(COMPILE)
$(OUT)/guest/disk-as-file: disk-as-file.c
	$(COMPILE) -lfuse3
$(OUT)/guest/file-server: $(SERVER) $(HEADERS)
	$(COMPILE) -lfuse3
$(OUT)/guest/folder-copy: $(wildcard guest/folder/*.c) $(FOLDER) guest/lib/snapshot-mount.c $(HEADERS)
	$(COMPILE)
$(OUT)/guest/put-in-place: restore-swap.c $(HEADERS)
	$(COMPILE)
$(OUT)/guest/show-folder: show-folder.c
	$(COMPILE) -lfuse3
$(OUT)/guest/snapshot: $(wildcard guest/history/*.c) guest/lib/snapshot-mount.c $(HEADERS)
	$(COMPILE)
$(OUT)/guest/tell-servers: file-server-ctl.c $(HEADERS)
	$(COMPILE) -static
$(OUT)/guest/volume-as-file: volume-as-file.c volume-io.c $(HEADERS)
	$(COMPILE) -lfuse3
$(OUT)/guest/zfs-batch: zfs-batch.c
	$(COMPILE) $(LIBZFS) -lzfs_core
$(OUT)/guest/zfs-properties: zfs-properties.c
	$(COMPILE) $(LIBZFS) -lzfs
$(OUT)/guest/%: %.c
	$(COMPILE)
$(OUT)/poolbar-folder: $(wildcard host/folder/*.c host/folder/*/*.c) $(FOLDER) $(HEADERS)
	$(COMPILE) -static
$(OUT)/poolbar-keeper: host/keeper.c
	$(COMPILE) -static
$(OUT)/poolbar-relay: $(RELAY) $(HEADERS)
	$(COMPILE) -static

# For the tests, which run them in the guest.
sanitized: CFLAGS = -O1 -g -fsanitize=address,undefined -fno-sanitize-recover=all -static-libasan -static-libubsan
sanitized: $(OUT)/guest/file-server $(OUT)/fuzz-server $(OUT)/fuzz-relay $(OUT)/fuzz-known

$(OUT)/fuzz-server: fuzz/fuzz-server.c $(filter-out %/main.c %/port.c %/workers.c,$(SERVER)) $(HEADERS)
	$(COMPILE) -lfuse3
$(OUT)/fuzz-relay $(OUT)/fuzz-known: $(OUT)/%: fuzz/%.c $(filter-out %/main.c,$(RELAY)) $(HEADERS)
	$(COMPILE)
