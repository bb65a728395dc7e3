#include "filesystems.h"

#include <poll.h>
#include <sys/statfs.h>
#include <sys/sysmacros.h>

#include "../base/fanotify.h"
#include "../base/mount-table.h"
#include "../base/properties.h"
#include "../base/recheck-queue.h"

enum { ZFS_MAGIC = 0x2fc12fc1, FUSE_MAGIC = 0x65735546, OBJECT_BITS = 40, TAG_MASK = (1 << 23) - 1 };

static struct filesystem *by_fsid, *by_tag, *served;

bool handle_of(int fd, struct handle *handle)
{
	int mount_id;
	*handle = (struct handle){ .length = sizeof handle->bytes };
	return !name_to_handle_at(fd, "", (struct file_handle *)handle, &mount_id, AT_EMPTY_PATH);
}

/* Makes an inode number unique in the mount, whose datasets and snapshots reuse each other's numbers. */
uint64_t inode_number(const struct filesystem *filesystem, uint64_t number)
{
	/* restic knows an unchanged file by its number, which must then be the same in every snapshot. */
	if (server.is_for_task)
		return number;
	return (uint64_t)filesystem->tag << OBJECT_BITS | (number & ((1ULL << OBJECT_BITS) - 1));
}

struct filesystem *filesystem_by_fsid(uint64_t fsid)
{
	struct filesystem *found;
	HASH_FIND(by_fsid, by_fsid, &fsid, sizeof fsid, found);
	return found;
}

struct filesystem *next_filesystem(const struct filesystem *after)
{
	return after ? after->by_fsid.next : by_fsid;
}

/*
 * Returns the record for an fsid. A new record's tag derives from the fsid, so inode numbers are the same in every
 * mount and after a restart.
 */
static struct filesystem *find_or_add(uint64_t fsid)
{
	struct filesystem *filesystem = filesystem_by_fsid(fsid), *taken;
	if (filesystem)
		return filesystem;
	filesystem = allocated(calloc(1, sizeof *filesystem));
	filesystem->fsid = fsid;
	uint32_t tag = fsid;
	do {
		filesystem->tag = tag++ & TAG_MASK;
		HASH_FIND(by_tag, by_tag, &filesystem->tag, sizeof filesystem->tag, taken);
	} while (taken);
	HASH_ADD(by_fsid, by_fsid, fsid, sizeof fsid, filesystem);
	HASH_ADD(by_tag, by_tag, tag, sizeof filesystem->tag, filesystem);
	return filesystem;
}

static void set_text(char **field, const char *text)
{
	free(*field);
	*field = allocated(strdup(text));
}

char *copy_text(char *const *field)
{
	pthread_mutex_lock(&tables);
	char *copy = allocated(strdup(*field ?: ""));
	pthread_mutex_unlock(&tables);
	return copy;
}

/*
 * Whether show-folder or volume-as-file serves a file. Nothing in the guest changes such files, and their device number
 * stands in for an fsid.
 */
static bool is_in_volume(int fd)
{
	struct statfs status;
	return !fstatfs(fd, &status) && status.f_type == FUSE_MAGIC;
}

static bool fsid_of(int fd, uint64_t *fsid)
{
	struct statfs status;
	struct stat file;
	if (fstatfs(fd, &status))
		return false;
	memcpy(fsid, &status.f_fsid, sizeof *fsid);
	if (status.f_type == FUSE_MAGIC && !fstat(fd, &file))
		*fsid = file.st_dev;
	errno = ESTALE;
	return status.f_type == ZFS_MAGIC || status.f_type == FUSE_MAGIC;
}

/* Finds a device's mount. The caller holds the `tables` lock, which also guards the cached mount table. */
static const struct dataset_mount *mount_of(dev_t device)
{
	static struct mount_table table;
	static struct pollfd changes = { -1, POLLPRI, 0 };
	bool is_first = changes.fd < 0;
	if (is_first)
		changes.fd = mount_table_watch();
	if (is_first || poll(&changes, 1, 0) > 0) {
		mount_table_free(&table);
		table = mount_table_read();
	}
	for (size_t index = 0; index < table.count; index++)
		if (table.mounts[index].device == device)
			return &table.mounts[index];
	return NULL;
}

/* Returns the record for a mount. The served folder keeps its record when another dataset is mounted there. */
static struct filesystem *filesystem_for(const struct dataset_mount *mount, uint64_t fsid)
{
	if (!served || strcmp(mount->path, server.folder))
		return find_or_add(fsid);
	if (served->fsid != fsid) {
		HASH_DELETE(by_fsid, by_fsid, served);
		served->fsid = fsid;
		served->unicode = SPELLING_UNKNOWN;
		HASH_ADD(by_fsid, by_fsid, fsid, sizeof fsid, served);
	}
	return served;
}

static struct filesystem *note_mount(dev_t device, uint64_t fsid, uint64_t mount_id, const struct handle *root)
{
	const struct dataset_mount *mount = mount_of(device);
	if (!mount)
		return NULL;
	struct filesystem *filesystem = filesystem_for(mount, fsid);
	set_text(&filesystem->name, mount->dataset);
	set_text(&filesystem->path, mount->path);
	filesystem->ignores_case = mount->ignores_case;
	filesystem->root_handle = *root;
	if (filesystem->mount_id && filesystem->mount_id != mount_id) {
		filesystem->is_stale = true;
		wake_watcher();
	}
	filesystem->mount_id = mount_id;
	return filesystem;
}

struct filesystem *filesystem_at(int fd)
{
	struct statx status;
	uint64_t fsid;
	if (statx(fd, "", AT_EMPTY_PATH, STATX_MNT_ID_UNIQUE, &status) || !fsid_of(fd, &fsid))
		return NULL;
	pthread_mutex_lock(&tables);
	struct filesystem *filesystem = filesystem_by_fsid(fsid);
	bool is_current = filesystem && filesystem->mount_id == status.stx_mnt_id;
	pthread_mutex_unlock(&tables);
	errno = ESTALE;
	if (!(status.stx_attributes & STATX_ATTR_MOUNT_ROOT))
		return NULL;
	if (is_current)
		return filesystem;

	struct handle root;
	if (!handle_of(fd, &root) || !(is_in_volume(fd) || watch_changes_in(fd)))
		return NULL;
	pthread_mutex_lock(&tables);
	filesystem = note_mount(makedev(status.stx_dev_major, status.stx_dev_minor), fsid, status.stx_mnt_id, &root);
	pthread_mutex_unlock(&tables);
	errno = ESTALE;
	return filesystem;
}

struct filesystem *snapshot_at(int fd, struct filesystem *dataset, const char *label)
{
	uint64_t fsid;
	if (!fsid_of(fd, &fsid))
		return NULL;
	pthread_mutex_lock(&tables);
	struct filesystem *snapshot = find_or_add(fsid);
	snapshot->dataset = dataset;
	set_text(&snapshot->name, label);
	pthread_mutex_unlock(&tables);
	return snapshot;
}

void serve_filesystem(struct filesystem *filesystem)
{
	served = filesystem;
}

static bool is_ascii(const char *name)
{
	while (*name && (unsigned char)*name < 0x80)
		name++;
	return !*name;
}

bool has_other_spellings(struct filesystem *filesystem, const char *name)
{
	/* Nothing in a snapshot changes, so no spelling goes stale. */
	if (filesystem->dataset)
		return false;
	if (filesystem->ignores_case)
		return true;
	/* Reading the property costs a process, so it waits for a name that could have another Unicode form. */
	if (is_ascii(name))
		return false;
	if (filesystem->unicode == SPELLING_UNKNOWN) {
		char *dataset = copy_text(&filesystem->name);
		filesystem->unicode = has_no_normalization(dataset) ? ONE_SPELLING : SEVERAL_SPELLINGS;
		free(dataset);
	}
	return filesystem->unicode == SEVERAL_SPELLINGS;
}

void mark_remounted_stale(void)
{
	pthread_mutex_lock(&tables);
	for (struct filesystem *each = by_fsid; each; each = next_filesystem(each)) {
		if (!each->mount_id)
			continue;
		uint64_t known_id = each->mount_id;
		pthread_mutex_unlock(&tables);
		struct statx status;
		char *path = copy_text(&each->path);
		bool is_same = !statx(AT_FDCWD, path, 0, STATX_MNT_ID_UNIQUE, &status) && status.stx_mnt_id == known_id;
		free(path);
		pthread_mutex_lock(&tables);
		if (!is_same && each->mount_id == known_id) {
			each->mount_id = 0;
			each->is_stale = true;
		}
	}
	pthread_mutex_unlock(&tables);
}

void mark_datasets_stale(const char *name)
{
	size_t length = strlen(name);
	pthread_mutex_lock(&tables);
	for (struct filesystem *each = by_fsid; each; each = next_filesystem(each)) {
		if (each->dataset || strncmp(each->name, name, length))
			continue;
		if (!length || !each->name[length] || each->name[length] == '/')
			each->is_stale = true;
	}
	pthread_mutex_unlock(&tables);
}
