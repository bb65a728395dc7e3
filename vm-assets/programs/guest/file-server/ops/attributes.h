/* The handlers for a file's status, extended attributes and permissions, and for its dataset's space. */
#pragma once
#include "../inodes/pins.h"

void add_attribute_operations(struct fuse_lowlevel_ops *operations);

/* Answers STATX, which our libfuse does not know. Writes the reply to `out`, and returns its length or -1. */
ssize_t answer_statx(uint64_t id, void *out);
/* Sends a changed node's attributes along with the reply, which spares the host asking for them. */
void attach_attributes(const struct pinned *changed);
