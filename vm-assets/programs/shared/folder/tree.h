/* A folder's entries without their contents. Saved to a file, a tree is the index of a copy. */
#pragma once
#include "base.h"

#define NONE UINT32_MAX
enum { TOP = 0 };

enum {
	/* It has more than one name. */
	LINKED = 1,
	/* Its times may not tell of a change, so the next run reads it. */
	DOUBTFUL = 2,
	/* The copy does not have it. */
	ABSENT = 4,
	/* It is the `._` file that holds another entry's attributes. The folder has no such file. */
	SIDECAR = 8,
	SAVED_FLAGS = LINKED | DOUBTFUL | ABSENT | SIDECAR,
	/* It could not be listed or described, or must not be opened. */
	UNREAD = 16,
	/* It stays in the copy as it was. */
	KEPT = 32,
	/* A run that was cut off may have half written it. */
	TOUCHED = 64,
	/* The last snapshot has nothing to put it back from. */
	NOT_IN_SNAPSHOT = 128,
};

/* What a copy keeps of an entry, apart from its contents and extended attributes. */
struct metadata {
	uint32_t mode, owner, group, modified_nanoseconds;
	int64_t modified_seconds;
};

struct facts {
	struct metadata metadata;
	/* `room` is less than `size` for a file with holes. */
	uint64_t size, room, inode;
	/* The ctime, in nanoseconds. */
	int64_t changed;
};

/* A folder comes before its children, which lie side by side in the order of their names. */
struct entry {
	uint32_t parent, name, first_child, child_count, flags;
	/* The first entry that is the same file. Only that one is copied, and the others become links to it. */
	uint32_t leader;
	struct facts facts;
};

struct tree {
	struct buffer entries, names;
};

static inline uint32_t size_of(const struct tree *tree)
{
	return tree->entries.length / sizeof(struct entry);
}

/* The pointer holds until the next entry is added. */
static inline struct entry *at(const struct tree *tree, uint32_t index)
{
	return (struct entry *)tree->entries.bytes + index;
}

static inline const char *name_of(const struct tree *tree, uint32_t index)
{
	return tree->names.bytes + at(tree, index)->name;
}

static inline uint32_t type_of(const struct tree *tree, uint32_t index)
{
	return at(tree, index)->facts.metadata.mode & S_IFMT;
}

struct facts facts_of(const struct stat *status);
bool has_same_size_and_time(const struct facts *a, const struct facts *b);
/* Whether nothing at all tells two looks at an entry apart. */
bool is_untouched(const struct facts *a, const struct facts *b);

/* Adds a child to the folder that is being filled, or the top if `parent` is NONE. */
uint32_t add_entry(struct tree *tree, uint32_t parent, const char *name, struct facts facts, uint32_t flags);
void sort_children(struct tree *tree, uint32_t folder);
/* NONE if the folder is NONE, or has no such child. */
uint32_t find_child(const struct tree *tree, uint32_t folder, const char *name);
/* The path of an entry below the top, with `name` added if that is given. It holds until the next call. */
const char *path_of(const struct tree *tree, uint32_t index, const char *name);
void find_leaders(struct tree *tree);

bool save_tree(const struct tree *tree, int fd);
/* Fails for a file that is missing, damaged or of another format. */
bool load_tree(struct tree *tree, const char *path);
