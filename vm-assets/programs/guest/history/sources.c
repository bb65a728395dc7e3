#include "sources.h"

#include "../lib/open-beneath.h"
#include "../lib/snapshot-mount.h"

enum { MAX_MOUNTED = 512, UNMOUNTED = 0, DESTROYED = -1 };

char **sources;
size_t source_count;
static int *roots;

void read_sources(void)
{
	size_t room = 0;
	for (char *name; scanf(" %m[^\n]", &name) == 1; sources[source_count++] = name)
		if (source_count == room)
			sources = allocated(reallocarray(sources, room = 2 * room + 64, sizeof *sources));
	roots = allocated(calloc(source_count + 1, sizeof *roots));
}

static void mount_source(size_t source)
{
	static size_t mounted[MAX_MOUNTED], mount_count;
	const char *name = sources[source];
	int root = *name == '/' ? open(name, O_PATH | O_DIRECTORY) : mount_snapshot(name);
	if (root < 0 && errno != ENOENT)
		fail(name);
	roots[source] = root < 0 ? DESTROYED : root;
	if (root < 0)
		return;
	size_t *oldest = &mounted[mount_count % MAX_MOUNTED];
	if (mount_count++ >= MAX_MOUNTED) {
		close(roots[*oldest]);
		roots[*oldest] = UNMOUNTED;
	}
	*oldest = source;
}

/* Returns a source's root folder. The next source stands in for a snapshot that was destroyed meanwhile. */
static int root_of(size_t source)
{
	for (; source < source_count; source++) {
		if (roots[source] == UNMOUNTED)
			mount_source(source);
		if (roots[source] != DESTROYED)
			return roots[source];
	}
	return -1;
}

int open_in(size_t source, const char *path, int flags)
{
	int root = root_of(source);
	if (root < 0)
		return -1;
	int fd = open_beneath(root, path, flags | O_NOFOLLOW);
	/* EXDEV is another dataset's mount. Any other error, such as a damaged folder, must not pass for absence. */
	if (fd < 0 && errno != ENOENT && errno != ENOTDIR && errno != ELOOP && errno != EXDEV)
		fail(path);
	return fd;
}

struct stat stat_in(size_t source, const char *path)
{
	struct stat status = { 0 };
	int fd = open_in(source, path, O_PATH);
	if (fd < 0)
		return status;
	if (fstat(fd, &status))
		fail(path);
	close(fd);
	return status;
}
