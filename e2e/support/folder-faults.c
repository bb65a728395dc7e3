/*
 * Linked into a test's poolbar-folder, in front of the C library. An entry whose name is in $DENIED can't be opened,
 * one in $UNKNOWN can't be described, one in $DAMAGED fails from its second megabyte on, and one in $BUSY grows as it is read.
 */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

int __real_openat(int folder, const char *name, int flags, int mode);
int __real_fstatat(int folder, const char *name, struct stat *status, int flags);
ssize_t __real_pread(int fd, void *bytes, size_t length, off_t offset);

static int damaged = -1, busy = -1;

static int is_in(const char *variable, const char *name)
{
	return getenv(variable) && !strcmp(getenv(variable), name);
}

int __wrap_openat(int folder, const char *name, int flags, int mode)
{
	if (is_in("DENIED", name))
		return errno = EACCES, -1;
	int fd = __real_openat(folder, name, is_in("BUSY", name) ? O_RDWR | O_APPEND : flags, mode);
	damaged = is_in("DAMAGED", name) ? fd : -1;
	busy = is_in("BUSY", name) ? fd : -1;
	return fd;
}

int __wrap_fstatat(int folder, const char *name, struct stat *status, int flags)
{
	return is_in("UNKNOWN", name) ? errno = EIO, -1 : __real_fstatat(folder, name, status, flags);
}

ssize_t __wrap_pread(int fd, void *bytes, size_t length, off_t offset)
{
	if (fd == damaged && offset >= 1 << 20)
		return errno = EIO, -1;
	if (fd == busy && write(fd, "+", 1) != 1)
		abort();
	return __real_pread(fd, bytes, length, offset);
}
