/*
 * Finds the sources in which a path changed, by bisection.
 *
 * Every change moves a file's ctime, and so does renaming it, so what is the same in two snapshots was the same in
 * between. The work therefore grows with the changes, not with the snapshots.
 */
#pragma once
#include "history.h"

/* An inclusive range of sources. */
struct span {
	size_t first, last;
};

/* A span with the status that a path had at its end. Intervals form lists, oldest first. */
struct interval {
	struct span span;
	struct stat status;
	struct interval *prev, *next;
};

/* Returns the intervals in which a path led to one and the same file. */
struct interval *lifetimes_of(const char *path);
/* Returns the intervals in which a file stayed unchanged, within one of its lifetimes. */
struct interval *versions_in(const char *path, struct span lifetime);
void free_intervals(struct interval *list);
