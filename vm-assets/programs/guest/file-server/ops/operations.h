/* The handlers of FUSE's requests, by subject. */
#pragma once
#include "../base/server.h"

void add_name_operations(struct fuse_lowlevel_ops *operations);
void add_attribute_operations(struct fuse_lowlevel_ops *operations);
void add_file_operations(struct fuse_lowlevel_ops *operations);
void add_listing_operations(struct fuse_lowlevel_ops *operations);

/* Our libfuse does not know STATX. Writes its answer to `out`, and returns the length or -1. */
ssize_t answer_statx(uint64_t id, void *out);

/* Where the data of the current reply goes, so that it needs no copy. Shrinks `size` to what fits. */
char *reply_space(size_t *size);

static inline void reply_status(fuse_req_t request, bool succeeded)
{
	fuse_reply_err(request, succeeded ? 0 : errno);
}
