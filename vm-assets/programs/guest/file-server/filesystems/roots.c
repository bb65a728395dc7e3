#include "roots.h"

#include "../../lib/snapshot-mount.h"
#include "../base/caller.h"

enum { FOLDER_FLAGS = O_RDONLY | O_DIRECTORY | O_CLOEXEC };

static int open_path(const char *path)
{
	enum privileges before = set_privileges(ALL_PRIVILEGES);
	int fd = open(path, FOLDER_FLAGS);
	set_privileges(before);
	return fd;
}

/*
 * Mounts a snapshot detached, and opens its root. ZFS's automounts in .zfs/snapshot are slow, and leave an empty folder
 * behind a destroyed snapshot.
 */
static int mount_by_label(struct filesystem *dataset, const char *label)
{
	char *dataset_name = copy_text(&dataset->name);
	char *name;
	if (asprintf(&name, "%s@%s", dataset_name, label) < 0)
		die("allocate");
	enum privileges before = set_privileges(ALL_PRIVILEGES);
	int mount = mount_snapshot(name);
	int fd = mount < 0 ? -1 : openat(mount, ".", FOLDER_FLAGS);
	set_privileges(before);
	int error = errno;
	close(mount);
	free(name);
	free(dataset_name);
	errno = error == EINVAL || error == ENAMETOOLONG ? ENOENT : error;
	return fd;
}

static struct filesystem *mounted_snapshot(const struct filesystem *dataset, const char *label)
{
	for (struct filesystem *each = next_filesystem(NULL); each; each = next_filesystem(each))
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

	int fd = mount_by_label(dataset, label);
	if (fd < 0)
		return NULL;
	snapshot = snapshot_at(fd, dataset, label);
	if (!snapshot) {
		close_keeping_errno(fd);
		return NULL;
	}
	pthread_mutex_lock(&tables);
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
	struct filesystem *served = filesystem_at(fd);
	serve_filesystem(served);
	close_keeping_errno(fd);
	return served;
}
