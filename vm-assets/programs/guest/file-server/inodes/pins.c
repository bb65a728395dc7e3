#include "pins.h"

#include "../base/caller.h"
#include "../filesystems/roots.h"

/* A rename pins two folders and the file that it replaces. */
enum { MAX_PINS = 4 };

static __thread struct pinned pins[MAX_PINS];
static __thread unsigned pin_count;

static int open_beneath(int root, struct node_key key)
{
	static const char *const CONTROL_PATHS[] = { [CONTROL] = ".zfs", [SNAPSHOTS] = ".zfs/snapshot", [SHARES] = ".zfs/shares" };
	enum privileges before = set_privileges(ALL_PRIVILEGES);
	int fd = key.kind == ORDINARY ? open_by_handle_at(root, (struct file_handle *)&key.handle, O_PATH | O_CLOEXEC) :
					openat(root, CONTROL_PATHS[key.kind], O_PATH | O_CLOEXEC);
	set_privileges(before);
	/* ZFS reports a reused object number with any of these errors. */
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

const struct pinned *pin_node(uint64_t id)
{
	if (pin_count == MAX_PINS)
		die("pin another node");
	struct pinned *pinned = &pins[pin_count];
	struct node_key key;
	pthread_mutex_lock(&tables);
	const struct node *node = node_by_id(id);
	bool is_known = node && !node->key.zero;
	if (is_known) {
		key = node->key;
		*pinned = (struct pinned){ id, key.filesystem, key.kind, node->type, descriptor_share(node->descriptor), -1 };
	}
	pthread_mutex_unlock(&tables);
	if (!is_known) {
		errno = ESTALE;
		return NULL;
	}
	if (!pinned->descriptor)
		pinned->descriptor = reopen(id, &key);
	if (!pinned->descriptor)
		return NULL;
	pinned->fd = pinned->descriptor->fd;
	pin_count++;
	return pinned;
}

bool has_pinned_foreign_file(void)
{
	struct stat status;
	for (unsigned index = 0; index < pin_count; index++)
		if (!fstat(pins[index].fd, &status) && status.st_uid != server.owner)
			return true;
	return false;
}

void unpin_all(void)
{
	while (pin_count)
		descriptor_release(pins[--pin_count].descriptor);
}
