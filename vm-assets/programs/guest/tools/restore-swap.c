/*
 * put-in-place moves a restore's staged copies into place. If one move fails, it rolls back the earlier ones.
 *
 * Usage: put-in-place FOLDER STAGING UID GID
 *
 * Each step in the input is a verb, a path in STAGING/copy and a path in FOLDER, each ended by a zero byte.
 *
 *   folder     makes a folder, unless it is there
 *   add        moves the copy there, and fails if something is there
 *   replace    swaps the copy with what is there, if anything
 *   remove     moves what is there, if anything, into STAGING
 *   prune      removes a folder if it is empty
 *   attributes gives a folder the owner, mode, times and attributes of one below the working folder
 *
 * No path is followed through a symlink or into another dataset.
 */
#include <errno.h>
#include <fcntl.h>
#include <linux/limits.h>
#include <linux/openat2.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/xattr.h>
#include <unistd.h>

#include "../lib/open-beneath.h"

struct place {
	int root;
	const char *path;
};

/* An entry of the undo log, which is newest first. A created folder has no `from`. */
struct change {
	struct place from, to;
	unsigned flags;
	struct change *earlier;
};

static struct change *changes;
static int folder, staging;
static uid_t owner;
static gid_t group;

static int open_folder(int root, const char *path)
{
	return open_beneath(root, path, O_RDONLY | O_DIRECTORY);
}

static const char *name_of(struct place place)
{
	const char *slash = strrchr(place.path, '/');
	return slash ? slash + 1 : place.path;
}

static int open_parent(struct place place)
{
	return open_folder(place.root, strndupa(place.path, name_of(place) - place.path));
}

/* Closes a descriptor, and passes a result on with its errno. */
static bool closing(int fd, bool result)
{
	int error = errno;
	close(fd);
	errno = error;
	return result;
}

static bool rename_place(struct place from, struct place to, unsigned flags)
{
	int source = open_parent(from);
	int target = source < 0 ? -1 : open_parent(to);
	bool is_done = target >= 0 && !renameat2(source, name_of(from), target, name_of(to), flags);
	return closing(source, closing(target, is_done));
}

static bool remove_folder(struct place place)
{
	int parent = open_parent(place);
	return closing(parent, parent >= 0 && !unlinkat(parent, name_of(place), AT_REMOVEDIR));
}

/* Adds a change to the undo log if it succeeded. The caller allocates it first, so that logging cannot fail. */
static bool record(struct change *change, bool is_done)
{
	change->earlier = changes;
	if (is_done)
		changes = change;
	return is_done;
}

static bool move(struct place from, struct place to, unsigned flags)
{
	struct change *change = malloc(sizeof *change);
	if (!change)
		return false;
	*change = (struct change){ from, to, flags };
	return record(change, rename_place(from, to, flags));
}

static bool make_folder(struct place place)
{
	struct change *change = calloc(1, sizeof *change);
	int parent = open_parent(place);
	if (!change || parent < 0)
		return false;
	change->to = place;
	if (!record(change, !mkdirat(parent, name_of(place), 0755)))
		return closing(parent, errno == EEXIST);
	return closing(parent, !fchownat(parent, name_of(place), owner, group, AT_SYMLINK_NOFOLLOW));
}

static bool put_aside(struct place place)
{
	static unsigned count;
	char *name;
	if (asprintf(&name, "removed-%u", count++) < 0)
		return false;
	return move(place, (struct place){ staging, name }, RENAME_NOREPLACE) || errno == ENOENT;
}

static bool copy_extended_attributes(int from, int to)
{
	static char names[XATTR_LIST_MAX], value[XATTR_SIZE_MAX];
	ssize_t length = flistxattr(to, names, sizeof names);
	for (const char *name = names; name < names + length; name += strlen(name) + 1)
		if (fgetxattr(from, name, NULL, 0) < 0 && errno == ENODATA && fremovexattr(to, name))
			return false;
	length = flistxattr(from, names, sizeof names);
	for (const char *name = names; name < names + length; name += strlen(name) + 1) {
		ssize_t size = fgetxattr(from, name, value, sizeof value);
		if ((size < 0 || fsetxattr(to, name, value, size, 0)) && errno != EOPNOTSUPP)
			return false;
	}
	return true;
}

static bool copy_attributes(const char *original, struct place place)
{
	struct stat status;
	int from = open_folder(AT_FDCWD, original);
	int to = from < 0 ? -1 : open_folder(place.root, place.path);
	bool is_done = to >= 0 && !fstat(from, &status) && !fchown(to, status.st_uid, status.st_gid) &&
		       !fchmod(to, status.st_mode & 07777) && copy_extended_attributes(from, to) &&
		       !futimens(to, (struct timespec[]){ status.st_atim, status.st_mtim });
	return closing(from, closing(to, is_done));
}

static bool take_step(const char *verb, const char *from, const char *to)
{
	char *staged;
	if (asprintf(&staged, "copy/%s", from) < 0)
		return false;
	struct place copy = { staging, staged }, place = { folder, to };
	if (!strcmp(verb, "folder"))
		return make_folder(place);
	if (!strcmp(verb, "add"))
		return move(copy, place, RENAME_NOREPLACE);
	if (!strcmp(verb, "replace"))
		return move(copy, place, RENAME_EXCHANGE) || (errno == ENOENT && move(copy, place, RENAME_NOREPLACE));
	if (!strcmp(verb, "remove"))
		return put_aside(place);
	if (!strcmp(verb, "prune"))
		return remove_folder(place) || errno == ENOTEMPTY || errno == ENOENT;
	errno = EINVAL;
	return !strcmp(verb, "attributes") && copy_attributes(from, place);
}

static bool roll_back(void)
{
	bool is_whole = true;
	for (const struct change *each = changes; each; each = each->earlier)
		is_whole &= each->from.path ? rename_place(each->to, each->from, each->flags) : remove_folder(each->to);
	return is_whole;
}

static char *read_field(void)
{
	char *field = NULL;
	size_t room = 0;
	return getdelim(&field, &room, 0, stdin) > 0 ? field : NULL;
}

/* Exits with 1 after a failure that changed nothing, and with 3 if the rollback was incomplete. */
int main(int argc, char **argv)
{
	if (argc != 5)
		return 2;
	/* The path was checked before the copying began, which may be long ago. */
	struct open_how how = { .flags = O_RDONLY | O_DIRECTORY, .resolve = RESOLVE_NO_SYMLINKS };
	folder = syscall(SYS_openat2, AT_FDCWD, argv[1], &how, sizeof how);
	if (folder < 0) {
		perror(argv[1]);
		return 1;
	}
	staging = open_folder(folder, argv[2]);
	owner = strtoul(argv[3], NULL, 10);
	group = strtoul(argv[4], NULL, 10);
	for (char *verb, *from, *to; (verb = read_field()) && (from = read_field()) && (to = read_field());) {
		if (take_step(verb, from, to))
			continue;
		perror(to);
		return roll_back() ? 1 : 3;
	}
	return 0;
}
