# Usage: make OUT=FOLDER. The relay runs on the host, whatever its C library, so it is static.
CFLAGS = -O2 -s
ALL_FLAGS = -std=gnu11 -D_GNU_SOURCE -Wall -Wextra -Wno-unused-parameter -Wno-missing-field-initializers -Werror \
	-I/usr/include/fuse3 $(CFLAGS)
COMPILE = mkdir -p $(@D) && $(CC) $(ALL_FLAGS) -o $@ $(filter %.c,$^)
HEADERS = $(wildcard */*.h)

all: $(addprefix $(OUT)/guest/,agent disk-as-file file-server reseed snapshot) $(OUT)/poolbar-relay

$(OUT)/guest/agent: agent.c common/arena.c $(HEADERS)
	$(COMPILE)
$(OUT)/guest/disk-as-file: disk-as-file.c
	$(COMPILE) -lfuse3
$(OUT)/guest/file-server: $(wildcard file-server/*.c) common/arena.c common/snapshot-mount.c $(HEADERS)
	$(COMPILE) -lfuse3
$(OUT)/guest/reseed: reseed.c
	$(COMPILE)
$(OUT)/guest/snapshot: snapshot.c common/snapshot-mount.c $(HEADERS)
	$(COMPILE)
$(OUT)/poolbar-relay: $(wildcard relay/*.c) $(HEADERS)
	$(COMPILE) -static
