/* From a name to a node. */
#pragma once
#include "pins.h"

bool read_status(int fd, struct statx *status);
struct stat shown_status(const struct filesystem *filesystem, const struct statx *status);

/* Both count a lookup, so the entry must reach the host. */
bool look_up(const struct held *folder, const char *name, struct fuse_entry_param *entry);
/* For a file that was just opened as `fd`, which this takes over. A temporary file has no name. */
bool enter_opened(const struct held *folder, const char *name, int fd, struct fuse_entry_param *entry);

/* Whether a name still leads to the node that the host knows. */
bool still_leads_to(uint64_t folder_id, const char *name, uint64_t id);
