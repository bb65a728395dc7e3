/* The handlers that open and list folders. */
#pragma once
#include "../base/server.h"

void add_directory_operations(struct fuse_lowlevel_ops *operations);
