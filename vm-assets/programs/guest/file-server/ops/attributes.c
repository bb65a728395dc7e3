#include "attributes.h"

#include <linux/fuse.h>
#include <sys/statvfs.h>
#include <sys/syscall.h>
#include <sys/xattr.h>

#include "../inodes/lookup.h"
#include "../inodes/open-files.h"
#include "../inodes/timeouts.h"
#include "exchange.h"

static void reply_attributes(fuse_req_t request, const struct pinned *file)
{
	struct statx status;
	if (!file || !read_status(file->fd, &status))
		return reply_status(request, false);
	struct stat shown = shown_status(file->filesystem, &status);
	fuse_reply_attr(request, &shown, attribute_timeout(file->id, file->kind, &status));
}

void attach_attributes(const struct pinned *changed)
{
	struct statx status;
	if (!changed || !read_status(changed->fd, &status))
		return;
	struct fuse_attr_out attached = { .attr_valid = attribute_timeout(changed->id, changed->kind, &status) };
	if (!attached.attr_valid)
		return;
	attached.attr = (struct fuse_attr){
		.ino = inode_number(changed->filesystem, status.stx_ino),
		.size = status.stx_size,
		.blocks = status.stx_blocks,
		.atime = status.stx_atime.tv_sec,
		.mtime = status.stx_mtime.tv_sec,
		.ctime = status.stx_ctime.tv_sec,
		.atimensec = status.stx_atime.tv_nsec,
		.mtimensec = status.stx_mtime.tv_nsec,
		.ctimensec = status.stx_ctime.tv_nsec,
		.mode = status.stx_mode,
		.nlink = status.stx_nlink,
		.uid = status.stx_uid,
		.gid = status.stx_gid,
		.blksize = status.stx_blksize,
	};
	memcpy(current_exchange->reply + ATTRIBUTES_AT, &attached, sizeof attached);
	current_exchange->facts |= BRINGS_ATTRIBUTES;
}

static void on_getattr(fuse_req_t request, fuse_ino_t id, struct fuse_file_info *info)
{
	reply_attributes(request, pin_node(id));
}

static struct fuse_sx_time sx_time(struct statx_timestamp time)
{
	return (struct fuse_sx_time){ .tv_sec = time.tv_sec, .tv_nsec = time.tv_nsec };
}

ssize_t answer_statx(uint64_t id, void *out)
{
	struct statx status;
	const struct pinned *file = pin_node(id);
	if (!file || !read_status(file->fd, &status))
		return -1;
	struct fuse_statx_out answer = { .attr_valid = attribute_timeout(id, file->kind, &status) };
	answer.stat = (struct fuse_statx){
		.mask = status.stx_mask & (STATX_BASIC_STATS | STATX_BTIME),
		.blksize = status.stx_blksize,
		.nlink = status.stx_nlink,
		.uid = status.stx_uid,
		.gid = status.stx_gid,
		.mode = status.stx_mode,
		.ino = inode_number(file->filesystem, status.stx_ino),
		.size = status.stx_size,
		.blocks = status.stx_blocks,
		.atime = sx_time(status.stx_atime),
		.btime = sx_time(status.stx_btime),
		.ctime = sx_time(status.stx_ctime),
		.mtime = sx_time(status.stx_mtime),
		.rdev_major = status.stx_rdev_major,
		.rdev_minor = status.stx_rdev_minor,
	};
	memcpy(out, &answer, sizeof answer);
	return sizeof answer;
}

static struct timespec wanted_time(int changes, int given, int now, struct timespec time)
{
	if (changes & now)
		return (struct timespec){ .tv_nsec = UTIME_NOW };
	return changes & given ? time : (struct timespec){ .tv_nsec = UTIME_OMIT };
}

static bool set_times(int fd, const struct stat *wanted, int changes)
{
	struct timespec times[] = {
		wanted_time(changes, FUSE_SET_ATTR_ATIME, FUSE_SET_ATTR_ATIME_NOW, wanted->st_atim),
		wanted_time(changes, FUSE_SET_ATTR_MTIME, FUSE_SET_ATTR_MTIME_NOW, wanted->st_mtim),
	};
	return !utimensat(fd, "", times, AT_EMPTY_PATH);
}

static bool set_owner(int fd, const struct stat *wanted, int changes)
{
	uid_t uid = changes & FUSE_SET_ATTR_UID ? wanted->st_uid : (uid_t)-1;
	gid_t gid = changes & FUSE_SET_ATTR_GID ? wanted->st_gid : (gid_t)-1;
	return !fchownat(fd, "", uid, gid, AT_EMPTY_PATH);
}

/* Truncates a file, through its handle if there is one: an open file stays writable after its mode has changed. */
static bool set_size(int fd, off_t size, const struct fuse_file_info *info)
{
	return !(info ? ftruncate(open_file(info), size) : truncate(path_of(fd).text, size));
}

static bool set_attributes(int fd, const struct stat *wanted, int changes, const struct fuse_file_info *info)
{
	if (changes & FUSE_SET_ATTR_SIZE && !set_size(fd, wanted->st_size, info))
		return false;
	/* The owner is set before the mode, because a new owner clears the set-uid bit. */
	if (changes & (FUSE_SET_ATTR_UID | FUSE_SET_ATTR_GID) && !set_owner(fd, wanted, changes))
		return false;
	if (changes & FUSE_SET_ATTR_MODE && syscall(SYS_fchmodat2, fd, "", wanted->st_mode & 07777, AT_EMPTY_PATH))
		return false;
	/* Truncating has set the times already. Setting them explicitly would require owning the file. */
	if (changes & FUSE_SET_ATTR_SIZE)
		return true;
	return !(changes & (FUSE_SET_ATTR_ATIME | FUSE_SET_ATTR_MTIME)) || set_times(fd, wanted, changes);
}

static void on_setattr(fuse_req_t request, fuse_ino_t id, struct stat *wanted, int changes, struct fuse_file_info *info)
{
	const struct pinned *file = pin_node(id);
	if (!file || !set_attributes(file->fd, wanted, changes, info))
		return reply_status(request, false);
	if (S_ISDIR(file->type) && changes & (FUSE_SET_ATTR_MODE | FUSE_SET_ATTR_UID))
		refresh_search_access(file);
	reply_attributes(request, file);
}

/* Replies with an attribute's value or a list of names. A `size` of zero asks only for the length. */
static void reply_value(fuse_req_t request, const char *value, size_t size, ssize_t length)
{
	if (length < 0)
		fuse_reply_err(request, errno);
	else if (size == 0)
		fuse_reply_xattr(request, length);
	else
		fuse_reply_buf(request, value, length);
}

static void on_getxattr(fuse_req_t request, fuse_ino_t id, const char *name, size_t size)
{
	const struct pinned *file = pin_node(id);
	char *value = reply_space(&size);
	reply_value(request, value, size, file ? getxattr(path_of(file->fd).text, name, value, size) : -1);
}

static void on_listxattr(fuse_req_t request, fuse_ino_t id, size_t size)
{
	const struct pinned *file = pin_node(id);
	char *names = reply_space(&size);
	reply_value(request, names, size, file ? listxattr(path_of(file->fd).text, names, size) : -1);
}

static void reply_xattr_changed(fuse_req_t request, const struct pinned *file, bool succeeded)
{
	/* The attribute may have been the folder's ACL. */
	if (succeeded && S_ISDIR(file->type))
		refresh_search_access(file);
	reply_status(request, succeeded);
}

static void on_setxattr(fuse_req_t request, fuse_ino_t id, const char *name, const char *value, size_t size, int flags)
{
	const struct pinned *file = pin_node(id);
	reply_xattr_changed(request, file, file && !setxattr(path_of(file->fd).text, name, value, size, flags));
}

static void on_removexattr(fuse_req_t request, fuse_ino_t id, const char *name)
{
	const struct pinned *file = pin_node(id);
	reply_xattr_changed(request, file, file && !removexattr(path_of(file->fd).text, name));
}

static void on_access(fuse_req_t request, fuse_ino_t id, int mask)
{
	const struct pinned *file = pin_node(id);
	reply_status(request, file && !faccessat(file->fd, "", mask, AT_EMPTY_PATH | AT_EACCESS));
}

static void on_statfs(fuse_req_t request, fuse_ino_t id)
{
	struct statvfs space;
	const struct pinned *file = pin_node(id);
	if (file && !fstatvfs(file->fd, &space))
		fuse_reply_statfs(request, &space);
	else
		fuse_reply_err(request, errno);
}

void add_attribute_operations(struct fuse_lowlevel_ops *operations)
{
	operations->getattr = on_getattr;
	operations->setattr = on_setattr;
	operations->getxattr = on_getxattr;
	operations->listxattr = on_listxattr;
	operations->setxattr = on_setxattr;
	operations->removexattr = on_removexattr;
	operations->access = on_access;
	operations->statfs = on_statfs;
}
