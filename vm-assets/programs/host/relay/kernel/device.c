#include "device.h"

#include <errno.h>
#include <linux/fuse.h>
#include <sys/uio.h>

bool answer(int fuse, uint64_t unique, int error, const char *data, size_t length)
{
	struct fuse_out_header header = { .len = sizeof header + length, .error = -error, .unique = unique };
	struct iovec parts[] = { { &header, sizeof header }, { (char *)data, length } };
	/* ENOENT and ENODEV mean that the request was aborted or the mount is gone. */
	return writev(fuse, parts, 2) >= 0 || errno == ENOENT || errno == ENODEV;
}
