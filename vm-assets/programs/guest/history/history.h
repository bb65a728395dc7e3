/*
 * One dataset through time. Every change moves a file's ctime, and so does renaming it, so what is the same in two
 * snapshots was the same in between. The work therefore grows with the changes, not with the snapshots.
 */
#pragma once
#include <errno.h>
#include <fcntl.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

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

/* sources.c */
extern char **sources;
extern size_t source_count;
void read_sources(void);
/* Returns -1 if it is not there. */
int open_in(size_t source, const char *path, int flags);
/* Its mode is 0 if it is not there. */
struct stat look(size_t source, const char *path);

/* stretches.c */
/* Where a path led to one and the same file. */
struct stretch *lives_of(const char *path);
/* Where that file stayed unchanged, within one of its lives. */
struct stretch *versions_in(const char *path, struct span life);
void free_stretches(struct stretch *list);

void print_versions(const char *path);
void print_names(const char *folder, const char *text);
void print_changes(const char *folder, int depth);

/* A complaint is one line, whatever a file's name holds. */
static inline _Noreturn void fail(const char *what)
{
	const char *cause = strerror(errno);
	fprintf(stderr, "%.*s: %s\n", (int)strcspn(what, "\n"), what, cause);
	exit(1);
}

static inline void *allocated(void *memory)
{
	if (!memory)
		fail("allocate");
	return memory;
}

static inline char type_letter(mode_t mode)
{
	return S_ISREG(mode) ? 'f' : S_ISDIR(mode) ? 'd' : S_ISLNK(mode) ? 'l' : '?';
}
