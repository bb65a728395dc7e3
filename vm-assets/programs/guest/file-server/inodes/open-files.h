/* The table of files and folders that host programs have open. Like any open file, each keeps its dataset busy. */
#pragma once
#include "pins.h"

/* Registers `fd`, the pinned file opened for I/O, and stores it as the handle in `info`. Takes ownership of `fd`. */
void keep_open(const struct pinned *file, int fd, struct fuse_file_info *info);
/* Returns the descriptor for a handle, or -1 if the server never issued that handle. */
int open_file(const struct fuse_file_info *info);
void close_open_file(const struct fuse_file_info *info);
