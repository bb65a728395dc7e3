/*
 * A mirror of the host kernel's cache: its inodes (nodes) and directory entries (names). The mirror tells the server
 * what to invalidate. Every function here needs the `tables` lock.
 */
#pragma once
#include <limits.h>

#include "../filesystems/filesystems.h"

enum node_kind {
	ORDINARY,
	/* The top folder of a dataset or snapshot. */
	TOP,
	/* .zfs, .zfs/snapshot and .zfs/shares */
	CONTROL,
	SNAPSHOTS,
	SHARES,
};

/* Whether everyone who can reach a folder may search it. Only then may the host cache its names. */
enum search_access { SEARCH_UNKNOWN, SEARCH_BY_ALL, SEARCH_RESTRICTED };

struct node_key {
	struct filesystem *filesystem;
	enum node_kind kind;
	/* Zeros unless the kind is ORDINARY. */
	struct handle handle;
	/* Fills the padding, because a key is hashed as bytes. Non-zero retires a node whose handle was reused. */
	uint32_t zero;
};

struct node {
	uint64_t id;
	/* FUSE's lookup count: the entries sent to the host, less those that it has forgotten. */
	uint64_t lookups;
	struct node_key key;
	mode_t type;
	enum search_access search_access;
	/* Until when the host may cache a block count that ZFS has yet to update. */
	time_t unsettled_until;
	struct descriptor *descriptor;
	/* A reference that keeps a deleted file reachable. */
	struct descriptor *keep_alive;
	struct name *names, *children;
	UT_hash_handle by_id, by_key;
};

struct name {
	struct node *node, *folder;
	struct name *prev_name, *next_name, *prev_child, *next_child;
	UT_hash_handle by_place;
	/* `folder_id` and `text` together are the hash key. */
	uint64_t folder_id;
	char text[];
};

void nodes_begin(struct filesystem *served);
struct node *node_by_id(uint64_t id);
struct node *node_by_key(const struct node_key *key);
struct node *node_by_handle(struct filesystem *filesystem, const struct handle *handle);
/* Finds or adds a node, and raises its lookup count. */
struct node *node_remember(const struct node_key *key, mode_t type);
void node_forget(uint64_t id, uint64_t lookups);
struct node *next_node(const struct node *after);

struct name *name_find(uint64_t folder_id, const char *text);
/* Points a name at a node. A null node drops the name. */
void name_set(uint64_t folder_id, const char *text, struct node *node);
void name_drop(struct name *name);
/* Iterates over all names, oldest first. Null starts the iteration. */
struct name *next_name(const struct name *after);
size_t name_count(void);
/* How many names the host may cache. Each costs the guest about 400 bytes. */
size_t name_limit(void);
