/* The files and folders that host programs have open. Like any open file, they keep their dataset busy. */
#pragma once
#include "pins.h"

/* Takes over `fd`, which is the held file opened for use, and names it in `info`. */
void keep_open(const struct held *file, int fd, struct fuse_file_info *info);
/* Its descriptor, or -1 for one that we never gave out. */
int open_file(const struct fuse_file_info *info);
void close_open_file(const struct fuse_file_info *info);
