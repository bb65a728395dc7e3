/* Resolves names to nodes, and builds the entries that FUSE replies carry. */
#pragma once
#include "pins.h"

bool read_status(int fd, struct statx *status);
struct stat shown_status(const struct filesystem *filesystem, const struct statx *status);

/* Looks a name up and fills `entry`. This raises the node's lookup count, so the entry must reach the host. */
bool look_up(const struct pinned *folder, const char *name, struct fuse_entry_param *entry);
/* Like `look_up`, for a file that was just opened. Takes ownership of `fd`. A temporary file has a null name. */
bool enter_opened(const struct pinned *folder, const char *name, int fd, struct fuse_entry_param *entry);

/* Whether a name still leads to the node that the host knows. */
bool still_leads_to(uint64_t folder_id, const char *name, uint64_t id);
