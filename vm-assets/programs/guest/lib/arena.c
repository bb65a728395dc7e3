#include "arena.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "../../shared/stamp.h"

/* The file of huge pages that `boot` creates. The kernel never moves these pages, or reuses them for anything else. */
static const char ARENA[] = "/run/shared/arena";

static char *map_region(int arena, off_t start, off_t length)
{
	struct flock claim = { .l_type = F_WRLCK, .l_start = start, .l_len = length };
	struct stat status;
	if (fstat(arena, &status) || fcntl(arena, F_OFD_SETLK, &claim))
		return NULL;
	if (start + length > status.st_size) {
		errno = ENOMEM;
		return NULL;
	}
	char *whole = mmap(NULL, status.st_size, PROT_READ | PROT_WRITE, MAP_SHARED, arena, 0);
	return whole == MAP_FAILED ? NULL : whole + start;
}

char *arena_claim(size_t first_unit, size_t units)
{
	int arena = open(ARENA, O_RDWR | O_CLOEXEC);
	if (arena < 0)
		return NULL;
	char *region = map_region(arena, first_unit * UNIT_BYTES, units * UNIT_BYTES);
	/* The mapping keeps the lock. */
	int error = errno;
	close(arena);
	errno = error;
	return region;
}

void arena_stamp(char *region, size_t units, const char *nonce)
{
	for (size_t unit = 0; unit < units; unit++) {
		struct stamp stamp = { .unit = unit };
		memcpy(stamp.nonce, nonce, NONCE_BYTES);
		memcpy(region + unit * UNIT_BYTES, &stamp, sizeof stamp);
	}
}
