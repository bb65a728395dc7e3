/*
 * volume-as-file presents a volume as the one file of a small file system, which the host can mount like a dataset.
 *
 * Usage: volume-as-file NAME FOLDER FILE UID GID PID_FILE
 *
 * Its two inodes have fixed numbers, so an NFS client's handles outlast a restart of the guest.
 */
#define FUSE_USE_VERSION 312
#include <errno.h>
#include <fcntl.h>
#include <fuse_lowlevel.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "volume-io.h"

enum { FOLDER = FUSE_ROOT_ID, DISK, MAX_TRANSFER = 1 << 20, CACHE_SECONDS = 3600, PAGE = 4096 };

static const char *file_name;
/* What both inodes have in common. */
static struct stat common;

static struct stat status_of(fuse_ino_t inode)
{
	struct stat status = common;
	status.st_ino = inode;
	status.st_nlink = inode == FOLDER ? 2 : 1;
	status.st_mode = inode == FOLDER ? S_IFDIR | 0500 : S_IFREG | (volume_is_read_only ? 0400 : 0600);
	status.st_size = inode == FOLDER ? 0 : volume_size;
	status.st_blocks = status.st_size / 512;
	return status;
}

/* How much of a range lies inside the volume. */
static uint64_t fitting(uint64_t offset, uint64_t length)
{
	return offset >= volume_size ? 0 : length < volume_size - offset ? length : volume_size - offset;
}

static void on_init(void *unused, struct fuse_conn_info *connection)
{
	connection->max_write = MAX_TRANSFER;
	connection->want |= FUSE_CAP_EXPORT_SUPPORT;
	/* A truncation then comes as a change of size, which is refused. */
	connection->want &= ~FUSE_CAP_ATOMIC_O_TRUNC;
}

static void on_lookup(fuse_req_t request, fuse_ino_t parent, const char *name)
{
	fuse_ino_t inode = !strcmp(name, ".") ? parent : !strcmp(name, "..") ? FOLDER : !strcmp(name, file_name) ? DISK : 0;
	if (inode != FOLDER && inode != DISK)
		return (void)fuse_reply_err(request, ENOENT);
	fuse_reply_entry(request, &(struct fuse_entry_param){ .ino = inode, .attr = status_of(inode),
							       .attr_timeout = CACHE_SECONDS, .entry_timeout = CACHE_SECONDS });
}

static void on_getattr(fuse_req_t request, fuse_ino_t inode, struct fuse_file_info *file)
{
	struct stat status = status_of(inode);
	fuse_reply_attr(request, &status, CACHE_SECONDS);
}

/* A disk keeps its size, its owner and its mode. New times are taken without a complaint, and dropped. */
static void on_setattr(fuse_req_t request, fuse_ino_t inode, struct stat *wanted, int changes, struct fuse_file_info *file)
{
	bool resizes = changes & FUSE_SET_ATTR_SIZE && (uint64_t)wanted->st_size != volume_size;
	if (resizes || changes & (FUSE_SET_ATTR_MODE | FUSE_SET_ATTR_UID | FUSE_SET_ATTR_GID))
		fuse_reply_err(request, EPERM);
	else
		on_getattr(request, inode, file);
}

static void on_readdir(fuse_req_t request, fuse_ino_t inode, size_t room, off_t offset, struct fuse_file_info *file)
{
	const char *names[] = { ".", "..", file_name };
	char entries[PAGE];
	size_t used = 0;
	for (; offset >= 0 && offset < 3; offset++) {
		struct stat status = status_of(offset == 2 ? DISK : FOLDER);
		size_t length = fuse_add_direntry(request, entries + used, sizeof entries - used, names[offset], &status, offset + 1);
		if (used + length > room)
			break;
		used += length;
	}
	fuse_reply_buf(request, entries, used);
}

static void on_open(fuse_req_t request, fuse_ino_t inode, struct fuse_file_info *file)
{
	file->direct_io = 1;
	file->parallel_direct_writes = 1;
	fuse_reply_open(request, file);
}

static void on_read(fuse_req_t request, fuse_ino_t inode, size_t size, off_t offset, struct fuse_file_info *file)
{
	size = fitting(offset, size);
	char *data = malloc(size + 1);
	int error = !data ? ENOMEM : size ? volume_read(data, offset, size) : 0;
	if (error)
		fuse_reply_err(request, error);
	else
		fuse_reply_buf(request, data, size);
	free(data);
}

static void on_write(fuse_req_t request, fuse_ino_t inode, const char *data, size_t size, off_t offset,
		     struct fuse_file_info *file)
{
	size = fitting(offset, size);
	int error = size ? volume_write(data, offset, size) : ENOSPC;
	/* The kernel follows no direct write with an fsync, and so not the NFS server's stable ones either. */
	if (!error && file->flags & O_DSYNC)
		error = volume_flush();
	if (error)
		fuse_reply_err(request, error);
	else
		fuse_reply_write(request, size);
}

static void on_fsync(fuse_req_t request, fuse_ino_t inode, int data_only, struct fuse_file_info *file)
{
	fuse_reply_err(request, volume_flush());
}

static void on_fallocate(fuse_req_t request, fuse_ino_t inode, int mode, off_t offset, off_t length,
			 struct fuse_file_info *file)
{
	bool clears = mode & (FALLOC_FL_PUNCH_HOLE | FALLOC_FL_ZERO_RANGE);
	bool grows = !(mode & FALLOC_FL_KEEP_SIZE) && fitting(offset, length) < (uint64_t)length;
	fuse_reply_err(request, grows ? ENOSPC : clears ? volume_clear(offset, fitting(offset, length)) : EOPNOTSUPP);
}

static void on_statfs(fuse_req_t request, fuse_ino_t inode)
{
	/* Some programs refuse to use a disk image on a file system that looks full. */
	fsblkcnt_t blocks = volume_size / PAGE;
	fuse_reply_statfs(request, &(struct statvfs){ .f_bsize = PAGE, .f_frsize = PAGE, .f_blocks = 2 * blocks,
						      .f_bfree = blocks, .f_bavail = blocks, .f_files = 2, .f_namemax = 255 });
}

int main(int argc, char **argv)
{
	static const struct fuse_lowlevel_ops operations = {
		.init = on_init, .lookup = on_lookup, .getattr = on_getattr, .setattr = on_setattr,
		.readdir = on_readdir, .open = on_open, .read = on_read, .write = on_write, .fsync = on_fsync,
		.fallocate = on_fallocate, .statfs = on_statfs,
	};
	if (argc != 7)
		return 2;
	int error = volume_open(argv[1]);
	if (error) {
		fprintf(stderr, "%s could not be opened: %s\n", argv[1], strerror(error));
		return 1;
	}
	file_name = argv[3];
	common.st_uid = strtoul(argv[4], NULL, 10);
	common.st_gid = strtoul(argv[5], NULL, 10);
	/* A new time tells an NFS client that what it has cached from an earlier attachment may be stale. */
	clock_gettime(CLOCK_REALTIME, &common.st_ctim);
	common.st_atim = common.st_mtim = common.st_ctim;

	char *options;
	/* A ZFS name has no comma. */
	if (asprintf(&options, "-o%s,allow_other,default_permissions,subtype=disk,fsname=%s", volume_is_read_only ? "ro" : "rw", argv[1]) < 0)
		return 1;
	struct fuse_args arguments = FUSE_ARGS_INIT(2, ((char *[]){ argv[0], options }));
	struct fuse_session *session = fuse_session_new(&arguments, &operations, sizeof operations, NULL);
	FILE *pid_file = fopen(argv[6], "we");
	if (!session || !pid_file || fuse_session_mount(session, argv[2]) || fuse_daemonize(0))
		return 1;
	fprintf(pid_file, "%d\n", getpid());
	fclose(pid_file);
	return fuse_session_loop_mt(session, fuse_loop_cfg_create()) != 0;
}
