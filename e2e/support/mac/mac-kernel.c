/*
 * Gives Linux the two calls with which a Mac flushes a drive. Each is noted in the file $MAC_FLUSHES, and fails while
 * the file $MAC_FLUSHES_FAIL exists.
 */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { F_FULLFSYNC = 51 };
static const unsigned DKIOCSYNCHRONIZE = 0x80186416;

static int flush(int descriptor, const char *call)
{
	const char *notes = getenv("MAC_FLUSHES"), *failing = getenv("MAC_FLUSHES_FAIL");
	FILE *file = notes ? fopen(notes, "ae") : NULL;
	if (file) {
		fprintf(file, "%s\n", call);
		fclose(file);
	}
	if (!failing || access(failing, F_OK))
		return syscall(SYS_fsync, descriptor);
	errno = EIO;
	return -1;
}

int fcntl(int descriptor, int command, void *argument)
{
	static int (*next)(int, int, void *);
	if (command == F_FULLFSYNC)
		return flush(descriptor, "F_FULLFSYNC");
	if (!next)
		next = dlsym(RTLD_NEXT, "fcntl");
	return next(descriptor, command, argument);
}

int ioctl(int descriptor, unsigned long request, void *argument)
{
	if ((unsigned)request == DKIOCSYNCHRONIZE)
		return flush(descriptor, "DKIOCSYNCHRONIZE");
	return syscall(SYS_ioctl, descriptor, request, argument);
}
