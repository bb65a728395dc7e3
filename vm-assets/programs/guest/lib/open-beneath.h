#pragma once
#include <errno.h>
#include <fcntl.h>
#include <linux/limits.h>
#include <linux/openat2.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

static inline int open_short_path(int root, const char *path, int flags)
{
	struct open_how how = {
		.flags = flags,
		.resolve = RESOLVE_BENEATH | RESOLVE_NO_SYMLINKS | RESOLVE_NO_XDEV,
	};
	return syscall(SYS_openat2, root, *path ? path : ".", &how, sizeof how);
}

/* Opens a path of any length below a folder, through no symlink and into no other mount. "" is the folder itself. */
static inline int open_beneath(int root, const char *path, int flags)
{
	const char *cut = strnlen(path, PATH_MAX) == PATH_MAX ? memrchr(path, '/', PATH_MAX) : NULL;
	if (!cut)
		return open_short_path(root, path, flags);
	int folder = open_short_path(root, strndupa(path, cut - path), O_PATH | O_DIRECTORY);
	if (folder < 0)
		return -1;
	int fd = open_beneath(folder, cut + 1, flags), error = errno;
	close(folder);
	errno = error;
	return fd;
}
