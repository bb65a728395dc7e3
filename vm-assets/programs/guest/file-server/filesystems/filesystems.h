/* The table of datasets and snapshots that the host has accessed. Its records are never freed. */
#pragma once
#include <uthash.h>

#include "descriptors.h"

/* A file handle, laid out like the kernel's struct file_handle. It identifies a file without keeping it open. */
struct handle {
	uint32_t length;
	int32_t type;
	unsigned char bytes[16];
};

enum spelling { SPELLING_UNKNOWN, ONE_SPELLING, SEVERAL_SPELLINGS };

struct filesystem {
	uint64_t fsid;
	/* The upper bits of its files' inode numbers. */
	uint32_t tag;
	/* A dataset's name, or what follows a snapshot's @. */
	char *name;
	/* A dataset's mount point. Null for a snapshot. */
	char *path;
	/* A snapshot's dataset. Null for a dataset. */
	struct filesystem *dataset;
	/* The kernel's unique id of the current mount, or zero while unmounted. */
	uint64_t mount_id;
	struct handle root_handle;
	struct descriptor *root;
	bool ignores_case;
	enum spelling unicode;
	/* Whether the host's cache of all its files awaits invalidation. */
	bool is_stale;
	UT_hash_handle by_fsid, by_tag;
};

bool handle_of(int fd, struct handle *handle);
uint64_t inode_number(const struct filesystem *filesystem, uint64_t number);

/* Returns a copy of a record's name or path, which another thread may replace. */
char *copy_text(char *const *field);

/* Returns the dataset whose root is open as `fd`, and registers it if it is new or was remounted. */
struct filesystem *filesystem_at(int fd);
/* Returns the snapshot whose root is open as `fd`, and registers it if it is new. */
struct filesystem *snapshot_at(int fd, struct filesystem *dataset, const char *label);
/* Notes which dataset is the served folder. */
void serve_filesystem(struct filesystem *filesystem);
/* Whether another string could name the same file as `name`. */
bool has_other_spellings(struct filesystem *filesystem, const char *name);

/* Marks as stale each dataset that was unmounted, even if it is mounted again. */
void mark_remounted_stale(void);
/* Marks a dataset and its descendants as stale. "" means all datasets. */
void mark_datasets_stale(const char *name);

/* The remaining functions need the `tables` lock. */
struct filesystem *filesystem_by_fsid(uint64_t fsid);
struct filesystem *next_filesystem(const struct filesystem *after);
