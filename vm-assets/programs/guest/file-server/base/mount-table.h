/* The guest's mounted datasets. */
#pragma once
#include <stdbool.h>
#include <stddef.h>
#include <sys/types.h>

struct dataset_mount {
	dev_t device;
	const char *path, *dataset;
	bool ignores_case;
};

struct mount_table {
	/* The buffer that the mounts' strings point into. */
	char *text;
	struct dataset_mount *mounts;
	size_t count;
};

/* Parses /proc/self/mountinfo, and takes ownership of `text`. ZFS's automounts and other file systems are left out. */
struct mount_table mount_table_parse(char *text);
/* Reads the current table, which is empty on failure. */
struct mount_table mount_table_read(void);
void mount_table_free(struct mount_table *table);
/* Returns a descriptor on which poll reports POLLPRI once after each change to the table. */
int mount_table_watch(void);
