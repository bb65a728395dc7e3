/*
 * The flush library makes QEMU's flushes reach the drive itself. A Mac's fsync stops at the drive's cache for a file,
 * and does nothing for a raw disk, so a power cut could reorder the writes that ZFS relies on.
 *
 * The service loads it into QEMU with DYLD_INSERT_LIBRARIES. Tests load the same source on Linux with LD_PRELOAD.
 */
#include <errno.h>
#include <fcntl.h>
#include <stdint.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

/* dk_synchronize_t and DKIOCSYNCHRONIZE of <sys/disk.h>, which cross-compilers lack. Zeros mean the whole disk. */
struct disk_range {
	uint64_t offset, length;
	uint32_t options, reserved;
};
#define SYNCHRONIZE_DISK 0x80186416UL

#ifdef __APPLE__
_Static_assert(SYNCHRONIZE_DISK == _IOW('d', 22, struct disk_range), "the ioctl's number");
/* The loader does not interpose a library's own calls. */
#define plain_fsync fsync
#else
#include <sys/syscall.h>
#define F_FULLFSYNC 51
#define plain_fsync(descriptor) syscall(SYS_fsync, descriptor)
#endif

static int flush_drive(int descriptor, mode_t type)
{
	struct disk_range whole = { 0 };
	int result;
	do
		result = S_ISREG(type) ? fcntl(descriptor, F_FULLFSYNC) : ioctl(descriptor, SYNCHRONIZE_DISK, &whole);
	while (result == -1 && errno == EINTR);
	return result == -1 ? -1 : 0;
}

/* The self-test looks for these lines, which show that QEMU's calls really come here. */
static void report_use(mode_t type)
{
	static _Atomic int was_reported[2];
	if (!was_reported[S_ISREG(type)]++)
		dprintf(STDERR_FILENO, "poolbar-flush: used %s\n", S_ISREG(type) ? "F_FULLFSYNC" : "DKIOCSYNCHRONIZE");
}

static int true_fsync(int descriptor)
{
	struct stat file;
	if (fstat(descriptor, &file))
		return -1;
	if (!S_ISREG(file.st_mode) && !S_ISCHR(file.st_mode) && !S_ISBLK(file.st_mode))
		return plain_fsync(descriptor);
	if (flush_drive(descriptor, file.st_mode) == 0) {
		report_use(file.st_mode);
		return 0;
	}
	/* Only a volume that has no such flush, like a network share, gets the plain one. That would hide a failure. */
	if (errno == ENOTSUP || errno == ENOTTY || errno == EINVAL)
		return plain_fsync(descriptor);
	return -1;
}

/* The loader may pass a library over in silence, so electron/vm/qemu/flush-library.ts looks for this line. */
__attribute__((constructor)) static void report_loaded(void)
{
	dprintf(STDERR_FILENO, "poolbar-flush: loaded into %d\n", (int)getpid());
}

#ifdef __APPLE__
/* macOS has this call, but no header declares it. */
extern int fdatasync(int);

__attribute__((used, section("__DATA,__interpose"))) static const struct {
	int (*replacement)(int), (*original)(int);
} interposed[] = { { true_fsync, fsync }, { true_fsync, fdatasync } };
#else
int fsync(int descriptor) __attribute__((alias("true_fsync")));
int fdatasync(int descriptor) __attribute__((alias("true_fsync")));
#endif
