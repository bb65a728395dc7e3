#include "snapshot-mount.h"

#include <errno.h>
#include <stddef.h>
#include <sys/mount.h>
#include <unistd.h>

enum { MAX_RETRIES = 500, RETRY_MICROSECONDS = 10000 };

static int try_mount(const char *name)
{
	int context = fsopen("zfs", FSOPEN_CLOEXEC);
	int root = -1;
	if (!fsconfig(context, FSCONFIG_SET_STRING, "source", name, 0) &&
	    !fsconfig(context, FSCONFIG_SET_FLAG, "ro", NULL, 0) && !fsconfig(context, FSCONFIG_CMD_CREATE, NULL, NULL, 0))
		root = fsmount(context, FSMOUNT_CLOEXEC, MOUNT_ATTR_RDONLY | MOUNT_ATTR_NODEV);
	int error = errno;
	close(context);
	errno = error;
	return root;
}

int mount_snapshot(const char *name)
{
	int root = try_mount(name);
	/* ZFS refuses while another reader's mount of the same snapshot is half made or half gone. */
	for (int retries = 0; root < 0 && errno == EBUSY && retries < MAX_RETRIES; retries++) {
		usleep(RETRY_MICROSECONDS);
		root = try_mount(name);
	}
	return root;
}
