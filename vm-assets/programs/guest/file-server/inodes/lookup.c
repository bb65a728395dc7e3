#include "lookup.h"

#include <sys/sysmacros.h>

#include "../base/recheck-queue.h"
#include "../filesystems/roots.h"
#include "timeouts.h"

/* The result of a lookup on disk, before it is entered into the tables. */
struct found_file {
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

static enum node_kind kind_in(const struct pinned *folder, const char *name)
{
	if (folder->kind == TOP && !folder->filesystem->dataset && !strcmp(name, ".zfs"))
		return CONTROL;
	if (folder->kind == CONTROL)
		return strcmp(name, "snapshot") ? SHARES : SNAPSHOTS;
	return ORDINARY;
}

/* Fills in the key and status of a found file from its descriptor. */
static bool identify(const struct pinned *folder, const char *name, struct found_file *found)
{
	found->key = (struct node_key){ .filesystem = folder->filesystem, .kind = kind_in(folder, name) };
	if (!read_status(found->fd, &found->status))
		return false;
	if (found->status.stx_attributes & STATX_ATTR_MOUNT_ROOT) {
		found->key = (struct node_key){ .filesystem = filesystem_at(found->fd), .kind = TOP };
		/* The dataset's watch may have begun only now, so the status is read again. */
		return found->key.filesystem && read_status(found->fd, &found->status);
	}
	return found->key.kind != ORDINARY || handle_of(found->fd, &found->key.handle);
}

static bool find_snapshot(const struct pinned *folder, const char *label, struct found_file *found)
{
	struct descriptor *root;
	found->fd = -1;
	found->key = (struct node_key){ .filesystem = open_snapshot(folder->filesystem, label, &root), .kind = TOP };
	if (!found->key.filesystem)
		return false;
	bool was_read = read_status(root->fd, &found->status);
	descriptor_release(root);
	return was_read;
}

static bool find_file(const struct pinned *folder, const char *name, struct found_file *found)
{
	if (folder->kind == SNAPSHOTS)
		return find_snapshot(folder, name, found);
	errno = ENOENT;
	found->fd = folder->kind == SHARES ? -1 : openat(folder->fd, name, O_PATH | O_NOFOLLOW | O_CLOEXEC);
	if (found->fd < 0)
		return false;
	if (identify(folder, name, found))
		return true;
	close_keeping_errno(found->fd);
	return false;
}

static void enter(const struct pinned *folder, const char *name, const struct found_file *found,
		  struct fuse_entry_param *entry)
{
	mode_t type = found->status.stx_mode & S_IFMT;
	pthread_mutex_lock(&tables);
	struct node *node = node_remember(&found->key, type);
	*entry = (struct fuse_entry_param){ .ino = node->id, .attr = shown_status(found->key.filesystem, &found->status) };
	if (name)
		name_set(folder->id, name, node);
	/* The next request is likely to be for this file. A top folder's descriptor belongs to its file system. */
	if (found->fd >= 0)
		descriptor_release_locked(descriptor_adopt(found->key.kind == TOP ? NULL : &node->descriptor, found->fd));
	bool is_over_limit = name_count() > name_limit();
	pthread_mutex_unlock(&tables);
	if (is_over_limit)
		wake_watcher();
	entry->entry_timeout = name ? name_timeout(folder, name, type) : 0;
	entry->attr_timeout = attribute_timeout(entry->ino, found->key.kind, &found->status);
}

bool look_up(const struct pinned *folder, const char *name, struct fuse_entry_param *entry)
{
	struct found_file found;
	if (!find_file(folder, name, &found))
		return false;
	enter(folder, name, &found, entry);
	return true;
}

bool enter_opened(const struct pinned *folder, const char *name, int fd, struct fuse_entry_param *entry)
{
	struct found_file found = { .fd = fd };
	if (!identify(folder, "", &found)) {
		close_keeping_errno(fd);
		return false;
	}
	enter(folder, name, &found, entry);
	return true;
}

bool still_leads_to(uint64_t folder_id, const char *name, uint64_t id)
{
	struct found_file found;
	const struct pinned *folder = pin_node(folder_id);
	bool is_there = folder && find_file(folder, name, &found);
	unpin_all();
	if (!is_there)
		return false;
	close(found.fd);
	pthread_mutex_lock(&tables);
	const struct node *node = node_by_key(&found.key);
	bool is_same = node && node->id == id;
	pthread_mutex_unlock(&tables);
	return is_same;
}
