#include "filesystems.h"

#include <poll.h>
#include <sys/statfs.h>
#include <sys/sysmacros.h>

#include "../../lib/snapshot-mount.h"
#include "../base/caller.h"
#include "../base/fanotify.h"
#include "../base/mount-table.h"
#include "../base/properties.h"
#include "../base/recheck-queue.h"

enum { ZFS_MAGIC = 0x2fc12fc1, FUSE_MAGIC = 0x65735546, OBJECT_BITS = 40, TAG_MASK = (1 << 23) - 1 };
enum { FOLDER_FLAGS = O_RDONLY | O_DIRECTORY | O_CLOEXEC };

static struct filesystem *by_fsid, *by_tag, *served;

bool handle_of(int fd, struct handle *handle)
{
	int mount_id;
	*handle = (struct handle){ .length = sizeof handle->bytes };
	return !name_to_handle_at(fd, "", (struct file_handle *)handle, &mount_id, AT_EMPTY_PATH);
}

/* One mount shows many datasets and snapshots, whose own numbers repeat. */
uint64_t inode_number(const struct filesystem *filesystem, uint64_t number)
{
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

/* The tag comes from ZFS's own id, so that numbers are the same in every mount and after a restart. */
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

static char *copy_text(char *const *field)
{
	pthread_mutex_lock(&tables);
	char *copy = allocated(strdup(*field ?: ""));
	pthread_mutex_unlock(&tables);
	return copy;
}

/* A volume's files, which show-folder serves. They never change, and have no id but their device's. */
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

/* Needs the lock, which also guards the copy of the mount table. */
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

/* The served folder goes on showing whichever dataset is mounted there, even one that was made anew. */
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
		filesystem->is_doubted = true;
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

static int open_path(const char *path)
{
	enum powers before = set_powers(ALL_POWERS);
	int fd = open(path, FOLDER_FLAGS);
	set_powers(before);
	return fd;
}

/* ZFS's own mounts below .zfs/snapshot are slow to make, and leave an empty folder when their snapshot is gone. */
static int mount_by_label(struct filesystem *dataset, const char *label)
{
	char *dataset_name = copy_text(&dataset->name);
	char *name;
	if (asprintf(&name, "%s@%s", dataset_name, label) < 0)
		die("allocate");
	enum powers before = set_powers(ALL_POWERS);
	int mount = mount_snapshot(name);
	int fd = mount < 0 ? -1 : openat(mount, ".", FOLDER_FLAGS);
	set_powers(before);
	int error = errno;
	close(mount);
	free(name);
	free(dataset_name);
	errno = error == EINVAL || error == ENAMETOOLONG ? ENOENT : error;
	return fd;
}

static struct filesystem *mounted_snapshot(const struct filesystem *dataset, const char *label)
{
	for (struct filesystem *each = by_fsid; each; each = next_filesystem(each))
		if (each->dataset == dataset && each->root && !strcmp(each->name, label))
			return each;
	return NULL;
}

struct filesystem *open_snapshot(struct filesystem *dataset, const char *label, struct descriptor **root)
{
	pthread_mutex_lock(&tables);
	struct filesystem *snapshot = mounted_snapshot(dataset, label);
	if (snapshot)
		*root = descriptor_share(snapshot->root);
	pthread_mutex_unlock(&tables);
	if (snapshot)
		return snapshot;

	uint64_t fsid;
	int fd = mount_by_label(dataset, label);
	if (fd < 0)
		return NULL;
	if (!fsid_of(fd, &fsid)) {
		close_keeping_errno(fd);
		return NULL;
	}
	pthread_mutex_lock(&tables);
	snapshot = find_or_add(fsid);
	snapshot->dataset = dataset;
	set_text(&snapshot->name, label);
	*root = descriptor_adopt(&snapshot->root, fd);
	pthread_mutex_unlock(&tables);
	return snapshot;
}

static struct descriptor *reopen_snapshot(struct filesystem *snapshot)
{
	struct descriptor *root = NULL;
	char *label = copy_text(&snapshot->name);
	struct filesystem *found = open_snapshot(snapshot->dataset, label, &root);
	free(label);
	if (found == snapshot)
		return root;
	if (found)
		descriptor_release(root);
	if (found || errno == ENOENT)
		errno = ESTALE;
	return NULL;
}

static struct descriptor *reopen_dataset(struct filesystem *dataset)
{
	char *path = copy_text(&dataset->path);
	int fd = open_path(path);
	free(path);
	if (fd < 0 || filesystem_at(fd) != dataset) {
		close(fd);
		errno = ESTALE;
		return NULL;
	}
	pthread_mutex_lock(&tables);
	struct descriptor *root = descriptor_adopt(&dataset->root, fd);
	pthread_mutex_unlock(&tables);
	return root;
}

struct descriptor *filesystem_root(struct filesystem *filesystem)
{
	pthread_mutex_lock(&tables);
	struct descriptor *root = descriptor_share(filesystem->root);
	pthread_mutex_unlock(&tables);
	if (root)
		return root;
	return filesystem->dataset ? reopen_snapshot(filesystem) : reopen_dataset(filesystem);
}

struct filesystem *filesystems_begin(void)
{
	int fd = open_path(server.folder);
	if (fd < 0)
		return NULL;
	served = filesystem_at(fd);
	close_keeping_errno(fd);
	return served;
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
	/* Asking takes a process, so it waits for a name that could have another Unicode form. */
	if (is_ascii(name))
		return false;
	if (filesystem->unicode == SPELLING_UNKNOWN) {
		char *dataset = copy_text(&filesystem->name);
		filesystem->unicode = keeps_names_as_given(dataset) ? ONE_SPELLING : SEVERAL_SPELLINGS;
		free(dataset);
	}
	return filesystem->unicode == SEVERAL_SPELLINGS;
}

void doubt_remounted(void)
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
			each->is_doubted = true;
		}
	}
	pthread_mutex_unlock(&tables);
}

void doubt_datasets(const char *name)
{
	size_t length = strlen(name);
	pthread_mutex_lock(&tables);
	for (struct filesystem *each = by_fsid; each; each = next_filesystem(each)) {
		if (each->dataset || strncmp(each->name, name, length))
			continue;
		if (!length || !each->name[length] || each->name[length] == '/')
			each->is_doubted = true;
	}
	pthread_mutex_unlock(&tables);
}
