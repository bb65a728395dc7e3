/*
 * disk-as-file presents a block device as a regular file, through FUSE.
 *
 * Usage: disk-as-file DEVICE FILE
 *
 * A vdev's type is fixed in its label, and ZFS opens one of type "file" only as a regular file. Nothing is cached here,
 * and flushes and trims reach the device.
 */
#define FUSE_USE_VERSION 312
#include <errno.h>
#include <fcntl.h>
#include <fuse_lowlevel.h>
#include <linux/fs.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

enum { MAX_TRANSFER = 1 << 20, PAGE = 4096 };
static int device;

/* Returns this thread's buffer, which is aligned for direct I/O. */
static void *aligned_buffer(void)
{
	static __thread void *buffer;
	if (!buffer)
		buffer = aligned_alloc(PAGE, MAX_TRANSFER);
	return buffer;
}

static void on_init(void *unused, struct fuse_conn_info *connection)
{
	connection->max_write = MAX_TRANSFER;
}

static void on_getattr(fuse_req_t request, fuse_ino_t inode, struct fuse_file_info *file)
{
	uint64_t size = 0;
	ioctl(device, BLKGETSIZE64, &size);
	struct stat attributes = { .st_ino = inode, .st_mode = S_IFREG | 0600, .st_nlink = 1, .st_size = size };
	fuse_reply_attr(request, &attributes, 0);
}

static void on_open(fuse_req_t request, fuse_ino_t inode, struct fuse_file_info *file)
{
	file->direct_io = 1;
	file->parallel_direct_writes = 1;
	fuse_reply_open(request, file);
}

static void on_read(fuse_req_t request, fuse_ino_t inode, size_t size, off_t offset, struct fuse_file_info *file)
{
	/* Tools that probe labels read at any offset; the device takes whole sectors only. */
	size_t lead = offset % PAGE, span = (lead + size + PAGE - 1) / PAGE * PAGE;
	char *buffer = span <= MAX_TRANSFER ? aligned_buffer() : aligned_alloc(PAGE, span);
	ssize_t got = pread(device, buffer, span, offset - lead);
	size_t available = got > (ssize_t)lead ? got - lead : 0;
	if (got < 0)
		fuse_reply_err(request, EIO);
	else
		fuse_reply_buf(request, buffer + lead, available < size ? available : size);
	if (span > MAX_TRANSFER)
		free(buffer);
}

static void on_write(fuse_req_t request, fuse_ino_t inode, const char *data, size_t size, off_t offset,
		     struct fuse_file_info *file)
{
	ssize_t written = pwrite(device, memcpy(aligned_buffer(), data, size), size, offset);
	if (written < 0)
		fuse_reply_err(request, EIO);
	else
		fuse_reply_write(request, written);
}

static void on_fsync(fuse_req_t request, fuse_ino_t inode, int data_only, struct fuse_file_info *file)
{
	fuse_reply_err(request, fdatasync(device) ? EIO : 0);
}

static void on_fallocate(fuse_req_t request, fuse_ino_t inode, int mode, off_t offset, off_t length,
			 struct fuse_file_info *file)
{
	uint64_t range[] = { offset, length };
	if (!(mode & FALLOC_FL_PUNCH_HOLE))
		fuse_reply_err(request, EOPNOTSUPP);
	else
		fuse_reply_err(request, ioctl(device, BLKDISCARD, range) ? errno : 0);
}

int main(int argc, char **argv)
{
	static const struct fuse_lowlevel_ops operations = {
		.init = on_init, .getattr = on_getattr, .open = on_open, .read = on_read,
		.write = on_write, .fsync = on_fsync, .fallocate = on_fallocate,
	};
	if (argc != 3)
		return 2;
	device = open(argv[1], O_RDWR | O_DIRECT);
	if (device < 0 && errno == EROFS)
		device = open(argv[1], O_RDONLY | O_DIRECT);
	if (device < 0) {
		perror(argv[1]);
		return 1;
	}
	char *options[] = { argv[0], "-oallow_other" };
	struct fuse_args arguments = FUSE_ARGS_INIT(2, options);
	struct fuse_session *session = fuse_session_new(&arguments, &operations, sizeof operations, NULL);
	if (!session || fuse_session_mount(session, argv[2]) || fuse_daemonize(0))
		return 1;
	return fuse_session_loop_mt(session, fuse_loop_cfg_create()) != 0;
}
