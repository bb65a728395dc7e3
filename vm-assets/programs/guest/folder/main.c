/*
 * folder-copy is the guest's end of a protected folder's backup. It reaches the copy through detached mounts, so the
 * mount that the host sees stays read-only, and need not exist.
 *
 *   folder-copy apply DATASET [SNAPSHOT]   takes the steps of the stream on its input
 *   folder-copy compare SNAPSHOT           compares the files of the stream with their copies
 *   folder-copy list DATASET|SNAPSHOT      prints its tree
 *
 * Tests may name a plain folder by its path instead. It reports on standard error (see base.h).
 */
#include <sys/mount.h>

#include "../../shared/folder/walk.h"
#include "../lib/open-beneath.h"
#include "../lib/snapshot-mount.h"
#include "apply.h"

static const char *last_snapshot;
static int writable = -1;

static int try_mount(const char *dataset, const char *access)
{
	int context = fsopen("zfs", FSOPEN_CLOEXEC), root = -1;
	if (!fsconfig(context, FSCONFIG_SET_STRING, "source", dataset, 0) && !fsconfig(context, FSCONFIG_SET_FLAG, access, NULL, 0) &&
	    !fsconfig(context, FSCONFIG_SET_FLAG, "zfsutil", NULL, 0) && !fsconfig(context, FSCONFIG_CMD_CREATE, NULL, NULL, 0))
		root = fsmount(context, FSMOUNT_CLOEXEC, MOUNT_ATTR_NODEV | MOUNT_ATTR_NOATIME);
	int error = errno;
	close(context);
	errno = error;
	return root;
}

/* All mounts of a dataset share one switch for writing, and a new one must ask for it as it stands. */
static int mount_dataset(const char *dataset)
{
	int root = try_mount(dataset, "ro");
	return root < 0 && errno == EBUSY ? try_mount(dataset, "rw") : root;
}

/* Each other mount has a switch of its own besides, which stays off. */
static bool set_access(int root, const char *access)
{
	int context = fspick(root, "", FSPICK_EMPTY_PATH | FSPICK_CLOEXEC);
	bool is_set = !fsconfig(context, FSCONFIG_SET_FLAG, access, NULL, 0) && !fsconfig(context, FSCONFIG_CMD_RECONFIGURE, NULL, NULL, 0);
	int error = errno;
	close(context);
	errno = error;
	return is_set;
}

static int open_top(const char *name)
{
	int root = *name == '/' ? open(name, O_PATH) : strchr(name, '@') ? mount_snapshot(name) : mount_dataset(name);
	int top = root < 0 ? -1 : openat(root, ".", O_RDONLY | O_DIRECTORY);
	if (top < 0)
		fail(name);
	return top;
}

static int open_earlier(const char *path)
{
	static int top = -1;
	errno = ENOENT;
	if (top < 0 && last_snapshot)
		top = open_top(last_snapshot);
	return top < 0 ? -1 : open_beneath(top, path, O_RDONLY | O_NOFOLLOW | O_NONBLOCK);
}

/* The kernel refuses while a file is open for writing. */
static void end_writing(void)
{
	close_range(writable + 1, ~0U, 0);
	set_access(writable, "ro");
}

static void apply(const char *dataset)
{
	int top = open_top(dataset);
	if (*dataset != '/') {
		if (!set_access(writable = top, "rw"))
			fail(dataset);
		atexit(end_writing);
	}
	apply_stream(top, *dataset != '/', open_earlier);
}

static uint32_t admit(uint32_t folder, int fd, int depth, const char *name, const struct stat *status)
{
	return folder == TOP && !strcmp(name, ".zfs") ? NONE : 0;
}

static void list(const char *name)
{
	struct tree tree = { 0 };
	walk(&(struct walker){ &tree, admit, NULL, fail }, open_top(name));
	find_leaders(&tree);
	if (!save_tree(&tree, STDOUT_FILENO))
		fail("");
}

int main(int argc, char **argv)
{
	allow_many_descriptors();
	last_snapshot = argc > 3 ? argv[3] : NULL;
	if (argc >= 3 && !strcmp(argv[1], "apply"))
		apply(argv[2]);
	else if (argc == 3 && !strcmp(argv[1], "compare"))
		compare_stream(open_top(argv[2]));
	else if (argc == 3 && !strcmp(argv[1], "list"))
		list(argv[2]);
	else
		return 2;
	return 0;
}
