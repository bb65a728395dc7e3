/*
 * show-folder presents a folder and the mounts inside it as one read-only file system, owned by one user.
 *
 * Usage: show-folder NAME FROM TO UID GID
 *
 * The file systems in a volume differ in their handles and inode numbers. The file server and NFS need both to be
 * uniform, which this FUSE layer makes them.
 */
#define FUSE_USE_VERSION 317
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <fuse.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/statvfs.h>
#include <unistd.h>

/* The files never change, so the kernel may cache them for long. */
enum { CACHE_SECONDS = 3600 };

static int top;
static uid_t owner;
static gid_t group;

static const char *inner(const char *path)
{
	return path[1] ? path + 1 : ".";
}

static void *on_init(struct fuse_conn_info *connection, struct fuse_config *config)
{
	config->entry_timeout = config->attr_timeout = config->negative_timeout = CACHE_SECONDS;
	config->kernel_cache = 1;
	config->readdir_ino = 1;
	return NULL;
}

static int on_getattr(const char *path, struct stat *status, struct fuse_file_info *file)
{
	if (fstatat(top, inner(path), status, AT_SYMLINK_NOFOLLOW))
		return -errno;
	status->st_uid = owner;
	status->st_gid = group;
	status->st_mode &= ~(S_ISUID | S_ISGID | (path[1] ? 0 : S_IRWXG | S_IRWXO));
	status->st_mode |= S_IRUSR | (S_ISDIR(status->st_mode) ? S_IXUSR : 0);
	return 0;
}

static int on_readlink(const char *path, char *target, size_t room)
{
	ssize_t length = readlinkat(top, inner(path), target, room - 1);
	if (length < 0)
		return -errno;
	target[length] = 0;
	return 0;
}

static int on_open(const char *path, struct fuse_file_info *file)
{
	int fd = openat(top, inner(path), O_RDONLY | O_NOFOLLOW);
	file->fh = fd;
	return fd < 0 ? -errno : 0;
}

static int on_read(const char *path, char *bytes, size_t size, off_t offset, struct fuse_file_info *file)
{
	/* A short read would pass for the file's end, and hide the error that follows it. */
	size_t done = 0;
	for (ssize_t got = 1; got && done < size; done += got) {
		got = pread(file->fh, bytes + done, size - done, offset + done);
		if (got < 0)
			return -errno;
	}
	return done;
}

static int on_release(const char *path, struct fuse_file_info *file)
{
	return close(file->fh) ? -errno : 0;
}

static int on_readdir(const char *path, void *reply, fuse_fill_dir_t add, off_t offset, struct fuse_file_info *file,
		      enum fuse_readdir_flags flags)
{
	int fd = openat(top, inner(path), O_RDONLY | O_DIRECTORY | O_NOFOLLOW);
	DIR *folder = fd < 0 ? NULL : fdopendir(fd);
	if (!folder)
		return -errno;
	for (;;) {
		errno = 0;
		const struct dirent *entry = readdir(folder);
		if (!entry)
			break;
		add(reply, entry->d_name, &(struct stat){ .st_mode = DTTOIF(entry->d_type) }, 0, 0);
	}
	int error = errno;
	closedir(folder);
	return -error;
}

static int on_statfs(const char *path, struct statvfs *status)
{
	return fstatvfs(top, status) ? -errno : 0;
}

int main(int argc, char **argv)
{
	static const struct fuse_operations operations = {
		.init = on_init, .getattr = on_getattr, .readlink = on_readlink, .open = on_open,
		.read = on_read, .release = on_release, .readdir = on_readdir, .statfs = on_statfs,
	};
	char *options;
	/* A ZFS name has no comma. With noforget a handle lasts as long as the mount. */
	if (argc != 6 || asprintf(&options, "-oro,allow_other,default_permissions,noforget,subtype=volume,fsname=%s", argv[1]) < 0)
		return 2;
	top = open(argv[2], O_RDONLY | O_DIRECTORY);
	if (top < 0) {
		perror(argv[2]);
		return 1;
	}
	owner = strtoul(argv[4], NULL, 10);
	group = strtoul(argv[5], NULL, 10);
	return fuse_main(3, ((char *[]){ argv[0], options, argv[3], NULL }), &operations, NULL);
}
