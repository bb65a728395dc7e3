/* The handlers that look up, create, rename and remove names. */
#pragma once
#include "../base/server.h"

void add_name_operations(struct fuse_lowlevel_ops *operations);
