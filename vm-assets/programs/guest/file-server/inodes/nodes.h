/*
 * What the host's kernel remembers: files (nodes), and the names under which it found them. We keep both in order
 * to tell it what to forget. Every function here needs the `tables` lock.
 */
#pragma once
#include <limits.h>

#include "filesystems.h"

enum node_kind {
	ORDINARY,
	/* The top folder of a dataset or snapshot. */
	TOP,
	/* .zfs, .zfs/snapshot and .zfs/shares */
	CONTROL,
	SNAPSHOTS,
	SHARES,
};

/* Whether everyone who can reach a folder may look into it. Only then may the host cache its names. */
enum openness { OPENNESS_UNKNOWN, OPEN_TO_ALL, RESTRICTED };

struct node_key {
	struct filesystem *filesystem;
	enum node_kind kind;
	/* Zeros unless the kind is ORDINARY. */
	struct handle handle;
	/* A key is hashed as bytes, so it has no padding. */
	uint32_t zero;
};

struct node {
	uint64_t id;
	/* How often the host was told of it, less what it has forgotten. */
	uint64_t lookups;
	struct node_key key;
	mode_t type;
	enum openness openness;
	struct descriptor *descriptor;
	/* Keeps a deleted file reachable. */
	struct descriptor *pin;
	struct name *names, *children;
	UT_hash_handle by_id, by_key;
};

struct name {
	struct node *node, *folder;
	struct name *prev_name, *next_name, *prev_child, *next_child;
	UT_hash_handle by_place;
	/* These two are its key. */
	uint64_t folder_id;
	char text[];
};

void nodes_begin(struct filesystem *served);
struct node *node_by_id(uint64_t id);
struct node *node_by_key(const struct node_key *key);
struct node *node_by_handle(struct filesystem *filesystem, const struct handle *handle);
/* Counts one more lookup. */
struct node *node_remember(const struct node_key *key, mode_t type);
void node_forget(uint64_t id, uint64_t lookups);
struct node *next_node(const struct node *after);

struct name *name_find(uint64_t folder_id, const char *text);
/* With a null node the name is dropped. */
void name_set(uint64_t folder_id, const char *text, struct node *node);
void name_drop(struct name *name);
/* Oldest first. */
struct name *next_name(const struct name *after);
size_t name_count(void);
/* How many names the host may cache. Each costs the guest about 400 bytes. */
size_t name_limit(void);
