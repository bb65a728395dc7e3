/* Reads the user's folder. Nothing here writes to it. */
#pragma once
#include "../../../shared/folder/tree.h"

struct source {
	const char *path;
	int top;
	size_t max_name_bytes;
	/* Attributes go into `._` files, as on a Mac. */
	bool has_sidecars;
	struct tree tree;
};

extern struct source source;

void open_source(const char *path);
/* Leaves out the file or folder at a path, under whatever name it is met. */
void leave_out_own(const char *path);
/* Fills the source's tree, and reports all that it leaves out. */
void scan_source(void);

/* Whether a later write could leave an entry's times as they are. `now` was read before the entry was. */
bool is_recent(const struct facts *facts, int64_t now);
int64_t nanoseconds_now(void);
/* Reports why an entry could not be read, by errno. */
void report_unreadable(const char *path);
/* Opens a folder of a tree through no link, or returns -1. The descriptor holds until the next call. */
int reach_folder(const struct tree *tree, uint32_t folder);
/* Opens a file or folder of a tree, so that no pipe that has taken its place can block. */
int open_entry(const struct tree *tree, uint32_t folder, const char *name);
