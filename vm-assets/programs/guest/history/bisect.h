/*
 * Finds the sources in which a path changed, by bisection.
 *
 * Every change moves a file's ctime, and so does renaming it, so what is the same in two snapshots was the same in
 * between. The work therefore grows with the changes, not with the snapshots.
 */
#pragma once
#include "history.h"

/* From one source through another. */
struct span {
	size_t first, last;
};

/* A list, oldest first, of spans with what a path led to at the end of each. */
struct stretch {
	struct span span;
	struct stat status;
	struct stretch *prev, *next;
};

/* Where a path led to one and the same file. */
struct stretch *lives_of(const char *path);
/* Where that file stayed unchanged, within one of its lives. */
struct stretch *versions_in(const char *path, struct span life);
void free_stretches(struct stretch *list);
