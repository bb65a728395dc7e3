/* Lists a folder and all below it into a tree. It follows no link, and opens nothing but folders. */
#pragma once
#include "tree.h"

struct walker {
	struct tree *tree;
	/* Returns the flags of an entry that belongs in the tree, or NONE. Without it, all belong. */
	uint32_t (*admit)(uint32_t folder, int fd, int depth, const char *name, const struct stat *status);
	/* May change a folder's children, before they are sorted. */
	void (*on_listed)(uint32_t folder, int fd);
	/* errno says why. */
	void (*on_unreadable)(const char *path);
};

void walk(const struct walker *walker, int top);
