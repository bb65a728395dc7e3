#include "files.h"

#include <linux/fs.h>
#include <sys/ioctl.h>
#include <sys/uio.h>
#include <sys/xattr.h>

#include "../base/caller.h"
#include "../inodes/lookup.h"
#include "../inodes/open-files.h"
#include "../inodes/timeouts.h"
#include "attributes.h"
#include "exchange.h"

/* The open flags that reach ZFS. The host's kernel handles the others: it follows an O_SYNC write with an fsync. */
enum { PASSED_FLAGS = O_ACCMODE | O_APPEND | O_TRUNC | O_EXCL | O_NOATIME };
/* The kernel's __FMODE_EXEC. */
enum { OPEN_TO_RUN = 0x20 };
/* The reply to a copy has a 32-bit length. */
enum { MAX_COPY_BYTES = 1 << 30 };

/* Opens a program for exec, which requires execute permission but not read permission. */
static int open_to_run(int fd)
{
	if (faccessat(fd, "", X_OK, AT_EMPTY_PATH | AT_EACCESS))
		return -1;
	enum privileges before = set_privileges(ALL_PRIVILEGES);
	int opened = open(path_of(fd).text, O_RDONLY | O_CLOEXEC);
	set_privileges(before);
	return opened;
}

static int open_pinned(const struct pinned *file, int flags)
{
	if (!S_ISREG(file->type))
		return fail(EINVAL);
	if (flags & OPEN_TO_RUN)
		return open_to_run(file->fd);
	return open(path_of(file->fd).text, (flags & PASSED_FLAGS & ~O_EXCL) | O_CLOEXEC);
}

static void on_open(fuse_req_t request, fuse_ino_t id, struct fuse_file_info *info)
{
	const struct pinned *file = pin_node(id);
	int fd = file ? open_pinned(file, info->flags) : -1;
	if (fd < 0)
		return reply_status(request, false);
	keep_open(file, fd, info);
	info->keep_cache = 1;
	fuse_reply_open(request, info);
}

/* Whether a file's dataset has extended attributes at all. If not, asking for one is another error. */
static bool has_attributes(int fd)
{
	return fgetxattr(fd, "security.capability", NULL, 0) < 0 && errno == ENODATA;
}

static void reply_created(fuse_req_t request, const struct pinned *folder, const char *name, int fd,
			  struct fuse_file_info *info)
{
	if (fd < 0)
		return reply_status(request, false);
	struct fuse_entry_param entry;
	int copy = fcntl(fd, F_DUPFD_CLOEXEC, 0);
	const struct pinned *file = copy >= 0 && enter_opened(folder, name, copy, &entry) ? pin_node(entry.ino) : NULL;
	if (!file) {
		close_keeping_errno(fd);
		return reply_status(request, false);
	}
	keep_open(file, fd, info);
	/* Without O_EXCL the file may be an old one, which the guest has put there since the lookup. */
	if ((info->flags & O_EXCL || flistxattr(fd, NULL, 0) == 0) && has_attributes(fd) && nothing_has_changed())
		current_exchange->facts = HAS_NO_SECURITY_ATTRIBUTES;
	attach_attributes(folder);
	fuse_reply_create(request, &entry, info);
}

static void on_create(fuse_req_t request, fuse_ino_t parent, const char *name, mode_t mode, struct fuse_file_info *info)
{
	const struct pinned *folder = pin_node(parent);
	use_umask(fuse_req_ctx(request)->umask);
	/* O_NONBLOCK avoids a hang if the guest has just put a pipe there. */
	int flags = (info->flags & PASSED_FLAGS) | O_CREAT | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC;
	reply_created(request, folder, name, folder ? openat(folder->fd, name, flags, mode) : -1, info);
}

static void on_tmpfile(fuse_req_t request, fuse_ino_t parent, mode_t mode, struct fuse_file_info *info)
{
	const struct pinned *folder = pin_node(parent);
	use_umask(fuse_req_ctx(request)->umask);
	int flags = (info->flags & PASSED_FLAGS) | O_TMPFILE | O_CLOEXEC;
	reply_created(request, folder, NULL, folder ? openat(folder->fd, ".", flags, mode) : -1, info);
}

static void on_release(fuse_req_t request, fuse_ino_t id, struct fuse_file_info *info)
{
	close_open_file(info);
	reply_status(request, true);
}

static void on_read(fuse_req_t request, fuse_ino_t id, size_t size, off_t offset, struct fuse_file_info *info)
{
	int fd = open_file(info);
	char *data = reply_space(&size);
	size_t length = 0;
	/* The host takes a short read for the end of the file. ZFS also reads short just before a damaged block. */
	while (length < size) {
		ssize_t got = pread(fd, data + length, size - length, (uint64_t)offset + length);
		if (got < 0)
			return reply_status(request, false);
		if (got == 0)
			break;
		length += got;
	}
	fuse_reply_buf(request, data, length);
}

static void reply_written(fuse_req_t request, ssize_t length)
{
	if (length < 0)
		fuse_reply_err(request, errno);
	else
		fuse_reply_write(request, length);
}

/*
 * Lets a descriptor write at any offset. ZFS ignores RWF_NOAPPEND, and appends whatever comes through a descriptor with
 * O_APPEND. Opening needs that flag for an append-only file, and for such a file this fails with EPERM.
 */
static bool stop_appending(int fd)
{
	int flags = fcntl(fd, F_GETFL);
	return flags >= 0 && (!(flags & O_APPEND) || !fcntl(fd, F_SETFL, flags & ~O_APPEND));
}

static void on_write(fuse_req_t request, fuse_ino_t id, const char *data, size_t size, off_t offset, struct fuse_file_info *info)
{
	int fd = open_file(info);
	/* A mapped page is written at its own offset, even through a handle that was opened to append. */
	bool appends = info->flags & O_APPEND && !info->writepage;
	if (!appends && !stop_appending(fd))
		return reply_status(request, false);
	size_t done = 0;
	/* The host ignores a short write of a mapped page, so this continues until ZFS returns an error. */
	do {
		struct iovec rest = { (char *)data + done, size - done };
		ssize_t written = pwritev2(fd, &rest, 1, (uint64_t)offset + done, appends ? RWF_APPEND : 0);
		if (written <= 0)
			return reply_written(request, written);
		done += written;
	} while (info->writepage && done < size);
	attach_attributes(pin_node(id));
	reply_written(request, done);
}

static void on_fsync(fuse_req_t request, fuse_ino_t id, int data_only, struct fuse_file_info *info)
{
	int fd = open_file(info);
	reply_status(request, !(data_only ? fdatasync(fd) : fsync(fd)));
}

static void on_fallocate(fuse_req_t request, fuse_ino_t id, int mode, off_t offset, off_t length, struct fuse_file_info *info)
{
	reply_status(request, !fallocate(open_file(info), mode, offset, length));
}

static void on_lseek(fuse_req_t request, fuse_ino_t id, off_t offset, int whence, struct fuse_file_info *info)
{
	off_t found = lseek(open_file(info), offset, whence);
	if (found < 0)
		fuse_reply_err(request, errno);
	else
		fuse_reply_lseek(request, found);
}

/* Handles copy_file_range, for which ZFS clones blocks where it can. */
static void on_copy(fuse_req_t request, fuse_ino_t from_id, off_t from_offset, struct fuse_file_info *from, fuse_ino_t to_id,
		    off_t to_offset, struct fuse_file_info *to, size_t length, int flags)
{
	/*
	 * A clone within one file can deadlock OpenZFS 2.4: to grow the file's block size it locks the whole file, while it
	 * holds the source's range. This answer makes the host's kernel read and write instead.
	 */
	if (from_id == to_id)
		return (void)fuse_reply_err(request, EOPNOTSUPP);
	if (length > MAX_COPY_BYTES)
		length = MAX_COPY_BYTES;
	int target = open_file(to);
	if (!stop_appending(target))
		return reply_status(request, false);
	reply_written(request, copy_file_range(open_file(from), &from_offset, target, &to_offset, length, flags));
}

/* Handles the ioctls of chattr and lsattr, and refuses all others. */
static void on_ioctl(fuse_req_t request, fuse_ino_t id, unsigned command, void *address, struct fuse_file_info *info,
		     unsigned flags, const void *input, size_t input_size, size_t output_size)
{
	union {
		long flags;
		struct fsxattr extended;
	} argument = { 0 };
	bool is_known = command == FS_IOC_GETFLAGS || command == FS_IOC_SETFLAGS || command == FS_IOC_FSGETXATTR ||
			command == FS_IOC_FSSETXATTR;
	if (!is_known || input_size > sizeof argument || output_size > sizeof argument) {
		fuse_reply_err(request, ENOTTY);
		return;
	}
	if (input_size)
		memcpy(&argument, input, input_size);
	if (ioctl(open_file(info), command, &argument))
		fuse_reply_err(request, errno);
	else
		fuse_reply_ioctl(request, 0, &argument, output_size);
}

void add_file_operations(struct fuse_lowlevel_ops *operations)
{
	operations->open = on_open;
	operations->create = on_create;
	operations->tmpfile = on_tmpfile;
	operations->release = on_release;
	operations->releasedir = on_release;
	operations->read = on_read;
	operations->write = on_write;
	operations->fsync = on_fsync;
	operations->fsyncdir = on_fsync;
	operations->fallocate = on_fallocate;
	operations->lseek = on_lseek;
	operations->copy_file_range = on_copy;
	operations->ioctl = on_ioctl;
}
