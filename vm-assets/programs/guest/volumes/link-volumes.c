/*
 * link-volumes makes the links in /dev/zvol match the existing volumes, as udev would.
 *
 * Usage: link-volumes [--follow]
 *
 * With --follow it keeps running, and updates the links at each of the kernel's events for a volume.
 */
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <limits.h>
#include <linux/netlink.h>
#include <search.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

enum { MAX_NAME = 256 };
#define BLKZNAME _IOR(0x12, 125, char[MAX_NAME])
#define DEVICES "/.poolbar/dev"
#define LINKS "/dev/zvol"

/* The links that should be there, each followed in memory by its target. */
static void *wanted;

static int compare(const void *a, const void *b)
{
	return strcmp(a, b);
}

static const char *target_of(const char *link)
{
	return link + strlen(link) + 1;
}

static void want(const char *device)
{
	char path[PATH_MAX], name[MAX_NAME] = "", *link;
	snprintf(path, sizeof path, DEVICES "/%s", device);
	int fd = open(path, O_RDONLY);
	int failed = fd < 0 || ioctl(fd, BLKZNAME, name);
	close(fd);
	const char *partition = strchr(device, 'p');
	if (failed || asprintf(&link, LINKS "/%s%s%s%c%s", name, partition ? "-part" : "", partition ? partition + 1 : "", 0, path) < 0)
		return;
	if (*(char **)tsearch(link, &wanted, compare) != link)
		free(link);
}

static int remove_if_stale(const char *path, const struct stat *status, int kind, struct FTW *place)
{
	char target[PATH_MAX] = "";
	char **link = tfind(path, &wanted, compare);
	if (kind == FTW_DP)
		rmdir(path);
	else if (!link || readlink(path, target, sizeof target - 1) < 0 || strcmp(target, target_of(*link)))
		unlink(path);
	return 0;
}

static int remove_if_dangling(const char *path, const struct stat *status, int kind, struct FTW *place)
{
	if (kind == FTW_DP || access(path, F_OK))
		remove(path);
	return 0;
}

static void make_link(const void *node, VISIT visit, int depth)
{
	char *link = *(char *const *)node;
	if (visit != postorder && visit != leaf)
		return;
	for (char *slash = link; (slash = strchr(slash + 1, '/'));) {
		*slash = 0;
		mkdir(link, 0755);
		*slash = '/';
	}
	if (symlink(target_of(link), link) && errno != EEXIST)
		perror(link);
}

static void update(void)
{
	DIR *devices = opendir(DEVICES);
	if (!devices || flock(dirfd(devices), LOCK_EX)) {
		perror(DEVICES);
		exit(1);
	}
	for (struct dirent *entry; (entry = readdir(devices));)
		if (!strncmp(entry->d_name, "zd", 2))
			want(entry->d_name);
	nftw(LINKS, remove_if_stale, 16, FTW_DEPTH | FTW_PHYS);
	twalk(wanted, make_link);
	tdestroy(wanted, free);
	wanted = NULL;
	closedir(devices);
}

int main(int argc, char **argv)
{
	if (argc == 1) {
		update();
		return 0;
	}
	struct sockaddr_nl from_kernel = { .nl_family = AF_NETLINK, .nl_groups = 1 };
	int events = socket(AF_NETLINK, SOCK_DGRAM, NETLINK_KOBJECT_UEVENT);
	if (events < 0 || bind(events, (struct sockaddr *)&from_kernel, sizeof from_kernel)) {
		perror("listen to the kernel");
		return 1;
	}
	for (char event[256] = "";;) {
		/* An error means that events were lost. */
		if (recv(events, event, sizeof event - 1, 0) >= 0 && !strstr(event, "/block/zd"))
			continue;
		/*
		 * After a removal only dangling links go. Other volumes may be removed next, and opening one would make
		 * it busy.
		 */
		if (!strncmp(event, "remove@", strlen("remove@")))
			nftw(LINKS, remove_if_dangling, 16, FTW_DEPTH | FTW_PHYS);
		else
			update();
	}
}
