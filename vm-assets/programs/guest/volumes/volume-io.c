#include "volume-io.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/fs.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

enum { SECTOR = 512, PAGE = 4096 };

uint64_t volume_size;
bool volume_is_read_only;
static int device;
static unsigned block_size;
/* A write of part of a sector reads the rest first, and no other write may come between. */
static pthread_rwlock_t writing = PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP;

static uint64_t round_down(uint64_t number, uint64_t unit)
{
	return number - number % unit;
}

static uint64_t round_up(uint64_t number, uint64_t unit)
{
	return round_down(number + unit - 1, unit);
}

static int error_of(ssize_t moved, uint64_t wanted)
{
	return moved < 0 ? errno : (uint64_t)moved < wanted ? EIO : 0;
}

int volume_open(const char *name)
{
	char path[PATH_MAX];
	snprintf(path, sizeof path, "/dev/zvol/%s", name);
	/* With the guest's page cache, a full pool would not fail the write that meets it. */
	device = open(path, O_RDWR | O_DIRECT);
	volume_is_read_only = device < 0 && errno == EROFS;
	if (volume_is_read_only)
		device = open(path, O_RDONLY | O_DIRECT);
	if (device < 0 || ioctl(device, BLKGETSIZE64, &volume_size) || ioctl(device, BLKPBSZGET, &block_size))
		return errno;
	return 0;
}

int volume_read(char *data, uint64_t offset, uint64_t length)
{
	uint64_t start = round_down(offset, SECTOR), span = round_up(offset + length, SECTOR) - start;
	char *sectors = aligned_alloc(PAGE, round_up(span, PAGE));
	int error = sectors ? error_of(pread(device, sectors, span, start), span) : ENOMEM;
	if (!error)
		memcpy(data, sectors + (offset - start), length);
	free(sectors);
	return error;
}

/* Null `data` stands for zeros. */
int volume_write(const char *data, uint64_t offset, uint64_t length)
{
	if (!length)
		return 0;
	uint64_t start = round_down(offset, SECTOR), span = round_up(offset + length, SECTOR) - start;
	char *sectors = aligned_alloc(PAGE, round_up(span, PAGE));
	if (!sectors)
		return ENOMEM;
	bool is_partial = span != length;
	(is_partial ? pthread_rwlock_wrlock : pthread_rwlock_rdlock)(&writing);
	int error = is_partial ? error_of(pread(device, sectors, span, start), span) : 0;
	if (data)
		memcpy(sectors + (offset - start), data, length);
	else
		memset(sectors + (offset - start), 0, length);
	error = error ?: error_of(pwrite(device, sectors, span, start), span);
	pthread_rwlock_unlock(&writing);
	free(sectors);
	return error;
}

int volume_clear(uint64_t offset, uint64_t length)
{
	/* ZFS passes over the part of a discard that is no whole block, so the two ends are written. */
	uint64_t end = offset + length, first = round_up(offset, block_size), last = round_down(end, block_size);
	if (first >= last)
		return volume_write(NULL, offset, length);
	if (ioctl(device, BLKDISCARD, (uint64_t[]){ first, last - first }))
		return errno;
	return volume_write(NULL, offset, first - offset) ?: volume_write(NULL, last, end - last);
}

int volume_flush(void)
{
	return fdatasync(device) ? errno : 0;
}
