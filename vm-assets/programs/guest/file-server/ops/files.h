/* The handlers that open files and work on open ones. Writes go straight to ZFS, so each gets its own error. */
#pragma once
#include "../base/server.h"

void add_file_operations(struct fuse_lowlevel_ops *operations);
