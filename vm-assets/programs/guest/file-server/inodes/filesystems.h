/* The datasets and snapshots that the host has looked into. Their records are never freed. */
#pragma once
#include <uthash.h>

#include "descriptors.h"

/* Laid out like the kernel's struct file_handle. It names a file without keeping it open. */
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
	/* Of a dataset. */
	char *path;
	/* Of a snapshot. */
	struct filesystem *dataset;
	/* Differs for each time that it is mounted. Zero while it is not. */
	uint64_t mount_id;
	struct handle root_handle;
	struct descriptor *root;
	bool ignores_case;
	enum spelling unicode;
	/* The host may hold stale copies of any of its files. */
	bool is_doubted;
	UT_hash_handle by_fsid, by_tag;
};

bool handle_of(int fd, struct handle *handle);
uint64_t inode_number(const struct filesystem *filesystem, uint64_t number);

/* The dataset that is served, or null. */
struct filesystem *filesystems_begin(void);
/* The dataset whose top folder `fd` is. */
struct filesystem *filesystem_at(int fd);
/* Returns the snapshot, and in `root` its top folder, in use. */
struct filesystem *open_snapshot(struct filesystem *dataset, const char *label, struct descriptor **root);
/* Its top folder, in use. ESTALE once it is unmounted or destroyed. */
struct descriptor *filesystem_root(struct filesystem *filesystem);
/* Whether another string could name the same file as `name`. */
bool has_other_spellings(struct filesystem *filesystem, const char *name);

/* Doubts the datasets that were unmounted, if only for a moment. */
void doubt_remounted(void);
/* Doubts a dataset and those inside it, or with "" all. */
void doubt_datasets(const char *name);

/* These need the `tables` lock. */
struct filesystem *filesystem_by_fsid(uint64_t fsid);
struct filesystem *next_filesystem(const struct filesystem *after);
