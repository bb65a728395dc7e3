/*
 * The sources that are compared: one dataset's snapshots, oldest first, and perhaps its mounted folder. Each is mounted
 * when it is first needed.
 */
#pragma once
#include "history.h"

extern char **sources;
extern size_t source_count;
void read_sources(void);
/* Opens a path in one source. Returns -1 if the path does not exist there. */
int open_in(size_t source, const char *path, int flags);
/* Returns a path's status in one source, with mode 0 if the path does not exist there. */
struct stat stat_in(size_t source, const char *path);
