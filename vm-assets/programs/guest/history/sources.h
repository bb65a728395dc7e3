/*
 * The sources that are compared: one dataset's snapshots, oldest first, and perhaps its mounted folder. Each is mounted
 * when it is first needed.
 */
#pragma once
#include "history.h"

extern char **sources;
extern size_t source_count;
void read_sources(void);
/* Returns -1 if it is not there. */
int open_in(size_t source, const char *path, int flags);
/* Its mode is 0 if it is not there. */
struct stat look(size_t source, const char *path);
