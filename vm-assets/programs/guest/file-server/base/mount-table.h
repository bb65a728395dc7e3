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
	/* The strings point into it. */
	char *text;
	struct dataset_mount *mounts;
	size_t count;
};

/* Takes over `text`, which is /proc/self/mountinfo. Snapshots and other kinds of file system are left out. */
struct mount_table mount_table_parse(char *text);
/* An empty table if it can't be read. */
struct mount_table mount_table_read(void);
void mount_table_free(struct mount_table *table);
/* A descriptor on which poll reports POLLPRI, once, after the table has changed. */
int mount_table_watch(void);
