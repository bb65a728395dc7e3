#include "pins.h"

#include "../base/caller.h"

/* A rename holds two folders and the file that it replaces. */
enum { MAX_HELD = 4 };

static __thread struct held all_held[MAX_HELD];
static __thread unsigned held_count;

static int open_beneath(int root, struct node_key key)
{
	static const char *const CONTROL_PATHS[] = { [CONTROL] = ".zfs", [SNAPSHOTS] = ".zfs/snapshot", [SHARES] = ".zfs/shares" };
	enum powers before = set_powers(ALL_POWERS);
	int fd = key.kind == ORDINARY ? open_by_handle_at(root, (struct file_handle *)&key.handle, O_PATH | O_CLOEXEC) :
					openat(root, CONTROL_PATHS[key.kind], O_PATH | O_CLOEXEC);
	set_powers(before);
	/* ZFS has several answers for an object that has become something else. */
	if (fd < 0 && (errno == ENOENT || errno == EINVAL || errno == EEXIST))
		errno = ESTALE;
	return fd;
}

static struct descriptor *reopen(uint64_t id, const struct node_key *key)
{
	struct descriptor *root = filesystem_root(key->filesystem);
	if (!root || key->kind == TOP)
		return root;
	int fd = open_beneath(root->fd, *key);
	struct descriptor *descriptor = NULL;
	pthread_mutex_lock(&tables);
	descriptor_release_locked(root);
	struct node *node = node_by_id(id);
	if (fd >= 0)
		descriptor = descriptor_adopt(node ? &node->descriptor : NULL, fd);
	pthread_mutex_unlock(&tables);
	return descriptor;
}

const struct held *hold(uint64_t id)
{
	if (held_count == MAX_HELD)
		die("hold another node");
	struct held *held = &all_held[held_count];
	struct node_key key;
	pthread_mutex_lock(&tables);
	const struct node *node = node_by_id(id);
	bool is_known = node && !node->key.zero;
	if (is_known) {
		key = node->key;
		*held = (struct held){ id, key.filesystem, key.kind, node->type, descriptor_share(node->descriptor), -1 };
	}
	pthread_mutex_unlock(&tables);
	if (!is_known) {
		errno = ESTALE;
		return NULL;
	}
	if (!held->descriptor)
		held->descriptor = reopen(id, &key);
	if (!held->descriptor)
		return NULL;
	held->fd = held->descriptor->fd;
	held_count++;
	return held;
}

bool holds_foreign_file(void)
{
	struct stat status;
	for (unsigned index = 0; index < held_count; index++)
		if (!fstat(all_held[index].fd, &status) && status.st_uid != server.owner)
			return true;
	return false;
}

void release_held(void)
{
	while (held_count)
		descriptor_release(all_held[--held_count].descriptor);
}
