/*
 * Reads snapshots through mounts that are attached nowhere: no helper process runs, no mount lingers, and
 * no path leaves the snapshot.
 *
 *   snapshot run SNAPSHOT FOLDER COMMAND...   runs COMMAND in a folder of the snapshot
 *   snapshot versions PATH                    takes snapshots as input lines, oldest first; prints the last
 *                                             one of each stretch in which PATH stayed the same
 */
#include <errno.h>
#include <fcntl.h>
#include <linux/openat2.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "common/snapshot-mount.h"

enum { MAX_HASHED_BYTES = 8 << 20 };

struct sighting {
	int exists;
	/* Of the file, or else of the innermost folder above it. While that folder is unchanged, it stays absent. */
	struct stat status;
	uint64_t hash;
};

static const char *wanted;
static char **snapshots;

static void fail(const char *what)
{
	perror(what);
	exit(1);
}

/* Returns -1 for a snapshot that was destroyed meanwhile. */
static int mount_if_there(const char *name)
{
	int root = mount_snapshot(name);
	if (root < 0 && errno != ENOENT)
		fail(name);
	return root;
}

static int open_beneath(int root, const char *path, int flags)
{
	struct open_how how = { .flags = flags | O_NOFOLLOW, .resolve = RESOLVE_BENEATH | RESOLVE_NO_SYMLINKS };
	return syscall(SYS_openat2, root, *path ? path : ".", &how, sizeof how);
}

/* FNV-1a. It tells versions of one file apart; it is no defence against an adversary. */
static uint64_t hash_content(int root)
{
	static unsigned char block[1 << 17];
	uint64_t hash = 0xcbf29ce484222325;
	int file = open_beneath(root, wanted, O_RDONLY);
	for (ssize_t got; (got = read(file, block, sizeof block)) > 0;)
		for (ssize_t at = 0; at < got; at++)
			hash = (hash ^ block[at]) * 0x100000001b3;
	close(file);
	return hash;
}

static struct sighting look(size_t index, int with_hash)
{
	struct sighting seen = { 0 };
	int root = mount_if_there(snapshots[index]);
	if (root < 0)
		return seen;
	char *path = strdupa(wanted);
	int found = open_beneath(root, path, O_PATH);
	seen.exists = found >= 0;
	while (found < 0 && *path) {
		*(strrchr(path, '/') ?: path) = 0;
		found = open_beneath(root, path, O_PATH);
	}
	fstat(found, &seen.status);
	if (with_hash && seen.exists && S_ISREG(seen.status.st_mode) && seen.status.st_size <= MAX_HASHED_BYTES)
		seen.hash = hash_content(root);
	close(found);
	close(root);
	return seen;
}

static void print_version(size_t index, const struct sighting *earlier_look)
{
	if (!earlier_look->exists)
		return;
	struct sighting seen = look(index, 1);
	mode_t mode = seen.status.st_mode;
	if (seen.exists)
		printf("%s\t%c\t%ld\t%ld.%09ld\t%lx\n", snapshots[index],
		       S_ISREG(mode) ? 'f' : S_ISDIR(mode) ? 'd' : S_ISLNK(mode) ? 'l' : '?', seen.status.st_size,
		       seen.status.st_mtim.tv_sec, seen.status.st_mtim.tv_nsec, seen.hash);
}

/* Every change moves a file's ctime, so what is the same at both ends was the same in between. */
static void bisect(size_t first, const struct sighting *a, size_t last, const struct sighting *b)
{
	if (a->exists == b->exists && a->status.st_ino && a->status.st_ino == b->status.st_ino &&
	    !memcmp(&a->status.st_ctim, &b->status.st_ctim, sizeof a->status.st_ctim))
		return;
	if (last == first + 1)
		return print_version(first, a);
	size_t middle = first + (last - first) / 2;
	struct sighting between = look(middle, 0);
	bisect(first, a, middle, &between);
	bisect(middle, &between, last, b);
}

static int list_versions(void)
{
	size_t count = 0, room = 0;
	for (char *name; scanf(" %m[^\n]", &name) == 1; snapshots[count++] = name)
		if (count == room)
			snapshots = reallocarray(snapshots, room = 2 * room + 64, sizeof *snapshots);
	if (!count)
		return 0;
	struct sighting oldest = look(0, 0), newest = look(count - 1, 0);
	if (count > 1)
		bisect(0, &oldest, count - 1, &newest);
	print_version(count - 1, &newest);
	return 0;
}

int main(int argc, char **argv)
{
	if (argc == 3 && !strcmp(argv[1], "versions")) {
		wanted = argv[2];
		return list_versions();
	}
	if (argc < 5 || strcmp(argv[1], "run"))
		return 2;
	int root = mount_if_there(argv[2]);
	if (root < 0)
		fail(argv[2]);
	int folder = open_beneath(root, argv[3], O_RDONLY | O_DIRECTORY);
	if (folder < 0 || fchdir(folder))
		fail(argv[3]);
	execvp(argv[4], argv + 4);
	fail(argv[4]);
}
