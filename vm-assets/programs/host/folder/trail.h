/* The way from a tree's top down to one of its folders. Moving it takes the fewest steps. */
#pragma once
#include "../../shared/folder/tree.h"

struct trail {
	void (*enter)(int depth, const char *name);
	void (*leave)(int depth);
	uint32_t folders[MAX_DEPTH + 1];
	int depth;
};

static inline void go_to(struct trail *trail, const struct tree *tree, uint32_t folder)
{
	if (trail->folders[trail->depth] == folder)
		return;
	uint32_t way[MAX_DEPTH + 1];
	int left = 0, shared = 0;
	for (; folder != TOP; folder = at(tree, folder)->parent)
		way[left++] = folder;
	for (; left > 0 && shared < trail->depth && trail->folders[shared + 1] == way[left - 1]; left--)
		shared++;
	while (trail->depth > shared)
		trail->leave(trail->depth--);
	while (left > 0) {
		trail->folders[++trail->depth] = way[--left];
		trail->enter(trail->depth, name_of(tree, way[left]));
	}
}
