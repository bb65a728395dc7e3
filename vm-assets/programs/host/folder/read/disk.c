#include "disk.h"

#include <dirent.h>
#include <limits.h>

#include "../../../shared/folder/base.h"

#ifdef __APPLE__
#include <sys/attr.h>
#include <sys/mount.h>

static void describe(const char *path, char *text, size_t size)
{
	struct statfs system;
	struct attrlist wanted = { .bitmapcount = ATTR_BIT_MAP_COUNT, .volattr = ATTR_VOL_INFO | ATTR_VOL_UUID };
	struct {
		uint32_t length;
		unsigned char uuid[16];
	} found = { 0 };
	if (statfs(path, &system))
		fail("");
	snprintf(text, size, "%s at %s", system.f_fstypename, system.f_mntonname);
	if (getattrlist(system.f_mntonname, &wanted, &found, sizeof found, 0) || found.length < sizeof found)
		return;
	for (size_t done = 0; done < sizeof found.uuid; done++)
		snprintf(text + 2 * done, size - 2 * done, "%02x", found.uuid[done]);
}
#else
#include <sys/statfs.h>

static bool find_uuid(dev_t device, char *text, size_t size)
{
	DIR *listing = opendir("/dev/disk/by-uuid");
	struct stat status;
	bool is_found = false;
	for (struct dirent *link; listing && !is_found && (link = readdir(listing));) {
		is_found = !fstatat(dirfd(listing), link->d_name, &status, 0) && S_ISBLK(status.st_mode) && status.st_rdev == device;
		snprintf(text, size, "%s", link->d_name);
	}
	if (listing)
		closedir(listing);
	return is_found;
}

static void describe(const char *path, char *text, size_t size)
{
	char mounted_at[PATH_MAX], above[PATH_MAX];
	struct stat own, status;
	struct statfs system;
	if (!realpath(path, mounted_at) || stat(path, &own) || statfs(path, &system))
		fail("");
	if (find_uuid(own.st_dev, text, size))
		return;
	while (strcmp(mounted_at, "/")) {
		char *cut = strrchr(strcpy(above, mounted_at), '/');
		cut[cut == above] = 0;
		if (stat(above, &status) || status.st_dev != own.st_dev)
			break;
		strcpy(mounted_at, above);
	}
	snprintf(text, size, "%lx at %s", (unsigned long)system.f_type, mounted_at);
}
#endif

void report_disk(const char *path)
{
	char text[PATH_MAX + 64];
	describe(path, text, sizeof text);
	report("disk", text, "");
}
