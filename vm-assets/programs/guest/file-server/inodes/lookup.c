#include "lookup.h"

#include <sys/sysmacros.h>

#include "../base/recheck-queue.h"
#include "timeouts.h"

/* A file that was found, and is open. */
struct sighting {
	struct node_key key;
	struct statx status;
	int fd;
};

bool read_status(int fd, struct statx *status)
{
	return !statx(fd, "", AT_EMPTY_PATH, STATX_BASIC_STATS | STATX_BTIME, status);
}

static struct timespec time_of(struct statx_timestamp time)
{
	return (struct timespec){ time.tv_sec, time.tv_nsec };
}

struct stat shown_status(const struct filesystem *filesystem, const struct statx *status)
{
	return (struct stat){
		.st_ino = inode_number(filesystem, status->stx_ino),
		.st_mode = status->stx_mode,
		.st_nlink = status->stx_nlink,
		.st_uid = status->stx_uid,
		.st_gid = status->stx_gid,
		.st_rdev = makedev(status->stx_rdev_major, status->stx_rdev_minor),
		.st_size = status->stx_size,
		.st_blksize = status->stx_blksize,
		.st_blocks = status->stx_blocks,
		.st_atim = time_of(status->stx_atime),
		.st_mtim = time_of(status->stx_mtime),
		.st_ctim = time_of(status->stx_ctime),
	};
}

static enum node_kind kind_in(const struct held *folder, const char *name)
{
	if (folder->kind == TOP && !folder->filesystem->dataset && !strcmp(name, ".zfs"))
		return CONTROL;
	if (folder->kind == CONTROL)
		return strcmp(name, "snapshot") ? SHARES : SNAPSHOTS;
	return ORDINARY;
}

/* Fills in the rest of a sighting that has its descriptor. */
static bool identify(const struct held *folder, const char *name, struct sighting *seen)
{
	seen->key = (struct node_key){ .filesystem = folder->filesystem, .kind = kind_in(folder, name) };
	if (!read_status(seen->fd, &seen->status))
		return false;
	if (seen->status.stx_attributes & STATX_ATTR_MOUNT_ROOT) {
		seen->key = (struct node_key){ .filesystem = filesystem_at(seen->fd), .kind = TOP };
		/* Its changes may only be watched from now on, so it is read again. */
		return seen->key.filesystem && read_status(seen->fd, &seen->status);
	}
	return seen->key.kind != ORDINARY || handle_of(seen->fd, &seen->key.handle);
}

static bool sight_snapshot(const struct held *folder, const char *label, struct sighting *seen)
{
	struct descriptor *root;
	seen->fd = -1;
	seen->key = (struct node_key){ .filesystem = open_snapshot(folder->filesystem, label, &root), .kind = TOP };
	if (!seen->key.filesystem)
		return false;
	bool was_read = read_status(root->fd, &seen->status);
	descriptor_release(root);
	return was_read;
}

static bool sight(const struct held *folder, const char *name, struct sighting *seen)
{
	if (folder->kind == SNAPSHOTS)
		return sight_snapshot(folder, name, seen);
	errno = ENOENT;
	seen->fd = folder->kind == SHARES ? -1 : openat(folder->fd, name, O_PATH | O_NOFOLLOW | O_CLOEXEC);
	if (seen->fd < 0)
		return false;
	if (identify(folder, name, seen))
		return true;
	close_keeping_errno(seen->fd);
	return false;
}

static void enter(const struct held *folder, const char *name, const struct sighting *seen, struct fuse_entry_param *entry)
{
	mode_t type = seen->status.stx_mode & S_IFMT;
	pthread_mutex_lock(&tables);
	struct node *node = node_remember(&seen->key, type);
	*entry = (struct fuse_entry_param){ .ino = node->id, .attr = shown_status(seen->key.filesystem, &seen->status) };
	if (name)
		name_set(folder->id, name, node);
	/* The next request is likely to be for this file. A top folder's descriptor belongs to its file system. */
	if (seen->fd >= 0)
		descriptor_release_locked(descriptor_adopt(seen->key.kind == TOP ? NULL : &node->descriptor, seen->fd));
	bool is_crowded = name_count() > name_limit();
	pthread_mutex_unlock(&tables);
	if (is_crowded)
		wake_watcher();
	entry->entry_timeout = name ? name_seconds(folder, name, type) : 0;
	entry->attr_timeout = attribute_seconds(seen->key.kind, &seen->status);
}

bool look_up(const struct held *folder, const char *name, struct fuse_entry_param *entry)
{
	struct sighting seen;
	if (!sight(folder, name, &seen))
		return false;
	enter(folder, name, &seen, entry);
	return true;
}

bool enter_opened(const struct held *folder, const char *name, int fd, struct fuse_entry_param *entry)
{
	struct sighting seen = { .fd = fd };
	if (!identify(folder, "", &seen)) {
		close_keeping_errno(fd);
		return false;
	}
	enter(folder, name, &seen, entry);
	return true;
}

bool still_leads_to(uint64_t folder_id, const char *name, uint64_t id)
{
	struct sighting seen;
	const struct held *folder = hold(folder_id);
	bool is_there = folder && sight(folder, name, &seen);
	release_held();
	if (!is_there)
		return false;
	close(seen.fd);
	pthread_mutex_lock(&tables);
	const struct node *node = node_by_key(&seen.key);
	bool is_same = node && node->id == id;
	pthread_mutex_unlock(&tables);
	return is_same;
}
