/*
 * Preloaded into sshfs on a Linux host. SFTP has no status for a full disk, so sshfs reports one as an
 * I/O or permission error. When a change fails and its dataset has no room, this says ENOSPC instead.
 * It needs the option workaround=fstat, without which sshfs asks not to be told the paths of open files.
 */
#define _GNU_SOURCE
#define FUSE_USE_VERSION 31
#include <dlfcn.h>
#include <errno.h>
#include <fuse.h>

enum { FULL_BYTES = 1 << 20, MAX_PATH = 4096 };
static struct fuse_operations original;

static int explain(const char *path, int result)
{
	if (!path || (result != -EIO && result != -EPERM))
		return result;
	/* A file that could not be made isn't there to ask, but its folder is. */
	char folder[MAX_PATH] = "/";
	for (int at = 0, copied = 0; path[at] && at < MAX_PATH - 1; at++)
		for (; path[at] == '/' && copied < at; copied++)
			folder[copied] = path[copied];
	struct statvfs room;
	return !original.statfs(folder, &room) && room.f_bavail * room.f_frsize < FULL_BYTES ? -ENOSPC : result;
}

static int on_write(const char *path, const char *data, size_t size, off_t offset, struct fuse_file_info *file)
{
	return explain(path, original.write(path, data, size, offset, file));
}

static int on_flush(const char *path, struct fuse_file_info *file)
{
	return explain(path, original.flush(path, file));
}

static int on_fsync(const char *path, int data_only, struct fuse_file_info *file)
{
	return explain(path, original.fsync(path, data_only, file));
}

static int on_create(const char *path, mode_t mode, struct fuse_file_info *file)
{
	return explain(path, original.create(path, mode, file));
}

static int on_mkdir(const char *path, mode_t mode)
{
	/* sshfs guesses that a folder which it could not make exists already. */
	int result = original.mkdir(path, mode);
	return result == -EEXIST && explain(path, -EPERM) == -ENOSPC ? -ENOSPC : result;
}

/* Both versions of the constructor begin alike, and the rest of their arguments pass through. */
static void *construct(const char *name, void *arguments, const struct fuse_operations *given, size_t size, void *fourth,
		       void *fifth)
{
	static struct fuse_operations wrapped;
	void *(*next)(void *, const void *, size_t, void *, void *) = dlsym(RTLD_NEXT, name);
	size = size < sizeof original ? size : sizeof original;
	__builtin_memcpy(&original, given, size);
	wrapped = original;
	wrapped.write = on_write;
	wrapped.flush = on_flush;
	wrapped.fsync = on_fsync;
	wrapped.create = on_create;
	wrapped.mkdir = on_mkdir;
	return next(arguments, &wrapped, size, fourth, fifth);
}

/* Named by label, since the header declares these symbols differently from release to release. */
void *before_3_17(void *, const struct fuse_operations *, size_t, void *) __asm__("fuse_new");
void *since_3_17(void *, const struct fuse_operations *, size_t, void *, void *) __asm__("_fuse_new_31");

void *before_3_17(void *arguments, const struct fuse_operations *given, size_t size, void *data)
{
	return construct("fuse_new", arguments, given, size, data, 0);
}

void *since_3_17(void *arguments, const struct fuse_operations *given, size_t size, void *version, void *data)
{
	return construct("_fuse_new_31", arguments, given, size, version, data);
}
