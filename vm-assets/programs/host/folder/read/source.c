#include "source.h"

#include <limits.h>
#include <sys/resource.h>
#include <time.h>

#include "../../../shared/folder/attributes.h"
#include "../../../shared/folder/walk.h"
#include "patterns.h"
#include "../trail.h"

enum { ENTRIES_A_REPORT = 4096 };

static const int64_t SECOND = 1000000000;
/* The kernel's clock for files moves in ticks. FAT and exFAT count in whole ticks, of up to two seconds. */
static const int64_t TICK = SECOND / 100;
static const char CACHE_TAG[] = "CACHEDIR.TAG", CACHE_SIGNATURE[] = "Signature: 8a477f597d28d172789f06886806bc55";

struct identity {
	dev_t device;
	ino_t inode;
};

struct source source = { .max_name_bytes = 255 };
static struct buffer own_files;
static dev_t device;
static int64_t began;

int64_t nanoseconds_now(void)
{
	struct timespec now;
	clock_gettime(CLOCK_REALTIME, &now);
	return now.tv_sec * SECOND + now.tv_nsec;
}

bool is_recent(const struct facts *facts, int64_t now)
{
	return facts->changed >= now - 2 * TICK - (facts->changed % TICK == 0 ? 2 * SECOND : 0);
}

void open_source(const char *path)
{
#ifdef __APPLE__
	/* A read of a cloud's placeholder then fails with EDEADLK, and downloads nothing. */
	setiopolicy_np(IOPOL_TYPE_VFS_MATERIALIZE_DATALESS_FILES, IOPOL_SCOPE_PROCESS, IOPOL_MATERIALIZE_DATALESS_FILES_OFF);
#endif
	struct stat status;
	source.path = path;
	source.top = open(path, O_RDONLY | O_DIRECTORY);
	if (source.top < 0 || fstat(source.top, &status))
		fail("");
	device = status.st_dev;
}

void leave_out_own(const char *path)
{
	struct stat status;
	if (!stat(path, &status))
		append(&own_files, &(struct identity){ status.st_dev, status.st_ino }, sizeof(struct identity));
}

static bool is_own(const struct stat *status)
{
	const struct identity *own = (const struct identity *)own_files.bytes;
	for (size_t left = own_files.length / sizeof *own; left > 0; left--, own++)
		if (own->inode == status->st_ino && own->device == status->st_dev)
			return true;
	return false;
}

static bool is_in_cloud(const struct stat *status)
{
#ifdef SF_DATALESS
	return status->st_flags & SF_DATALESS;
#else
	return false;
#endif
}

void report_unreadable(const char *path)
{
	if (errno == EDEADLK)
		report("in-cloud", "", path);
	else
		report("unreadable", strerror(errno), path);
}

/* Only a link that names a place outside is followed for a look, since each look could wait on another mount. */
static bool leads_to_folder_outside(int fd, int depth, const char *name)
{
	char target[PATH_MAX] = "";
	struct stat status;
	size_t length = strlen(source.path);
	if (readlinkat(fd, name, target, sizeof target - 1) < 0)
		return false;
	for (const char *rest = target; !strncmp(rest, "../", 3) || !strcmp(rest, ".."); rest += rest[2] ? 3 : 2)
		depth--;
	bool is_inside = *target == '/' ? !strncmp(target, source.path, length) && strchr("/", target[length]) : depth > 0;
	return !is_inside && !fstatat(fd, name, &status, 0) && S_ISDIR(status.st_mode);
}

static const char *why_unstorable(uint32_t folder, int depth, const char *name, bool is_folder)
{
	if (strlen(name) > source.max_name_bytes)
		return "Its name is too long";
	if (folder == TOP && !strcmp(name, ".zfs"))
		return "ZFS keeps this name for its snapshots";
	/* The copy may be deeper while its folders move. */
	return is_folder && depth >= MAX_DEPTH / 2 ? "It lies in too many folders" : NULL;
}

static const char *why_left_out(uint32_t folder, const char *name, const struct stat *status)
{
	mode_t mode = status->st_mode;
	if (is_own(status))
		return "own";
	if (is_excluded(&source.tree, folder, name, S_ISDIR(mode)))
		return "excluded";
	if (S_ISDIR(mode))
		return status->st_dev == device ? NULL : "mount";
	return S_ISREG(mode) || S_ISLNK(mode) || S_ISFIFO(mode) ? NULL : "special";
}

static uint32_t admit(uint32_t folder, int fd, int depth, const char *name, const struct stat *status)
{
	const struct tree *tree = &source.tree;
	const char *reason = why_left_out(folder, name, status);
	const char *obstacle = why_unstorable(folder, depth, name, S_ISDIR(status->st_mode));
	if (reason || obstacle) {
		report(reason ? reason : "unstorable", reason ? "" : obstacle, path_of(tree, folder, name));
		return NONE;
	}
	if (size_of(tree) % ENTRIES_A_REPORT == 0)
		report_number("scanned", size_of(tree));
	if (S_ISLNK(status->st_mode) && leads_to_folder_outside(fd, depth, name))
		report("outside-link", "", path_of(tree, folder, name));
	if (is_in_cloud(status)) {
		report("in-cloud", "", path_of(tree, folder, name));
		return UNREAD;
	}
	return 0;
}

static bool is_cache_tag(int folder, const char *name)
{
	char start[sizeof CACHE_SIGNATURE] = "";
	int fd = strcmp(name, CACHE_TAG) ? -1 : openat(folder, name, O_RDONLY | O_NOFOLLOW | O_NONBLOCK);
	if (fd < 0)
		return false;
	read_at(fd, start, sizeof start - 1, 0);
	close(fd);
	return !strcmp(start, CACHE_SIGNATURE);
}

/* The tag itself stays, so that the folder is still a cache when it comes back. */
static void empty_if_cache(uint32_t folder, int fd)
{
	struct tree *tree = &source.tree;
	uint32_t first = at(tree, folder)->first_child, end = first + at(tree, folder)->child_count;
	for (uint32_t child = first; child < end; child++) {
		if (type_of(tree, child) != S_IFREG || !is_cache_tag(fd, name_of(tree, child)))
			continue;
		*at(tree, first) = *at(tree, child);
		at(tree, folder)->child_count = 1;
		tree->entries.length = (first + 1) * sizeof(struct entry);
		report("cache", "", path_of(tree, folder, NULL));
		return;
	}
}

/* A `._` file that the folder really has, as on FAT, already holds the attributes. */
static void add_sidecar(uint32_t folder, int fd, uint32_t owner, const char *owners_name)
{
	struct tree *tree = &source.tree;
	char name[PATH_MAX];
	struct stat status;
	snprintf(name, sizeof name, "._%s", owners_name);
	if (!has_attributes(owners_name) || !fstatat(fd, name, &status, AT_SYMLINK_NOFOLLOW))
		return;
	if (strlen(name) > source.max_name_bytes)
		return report("unstorable", "Its name is too long for its attributes", path_of(tree, owner, NULL));
	struct facts facts = at(tree, owner)->facts;
	facts.metadata.mode = S_IFREG | S_IRUSR | S_IWUSR | (facts.metadata.mode & (S_IRGRP | S_IROTH));
	facts.size = facts.room = 0;
	facts.inode = ~facts.inode;
	add_entry(tree, folder, name, facts, SIDECAR | (at(tree, owner)->flags & UNREAD));
}

static void on_listed(uint32_t folder, int fd)
{
	struct tree *tree = &source.tree;
	if (folder != TOP)
		empty_if_cache(folder, fd);
	if (!source.has_sidecars || fchdir(fd))
		return;
	uint32_t first = at(tree, folder)->first_child, end = first + at(tree, folder)->child_count;
	for (uint32_t child = first; child < end; child++)
		if (type_of(tree, child) == S_IFREG || type_of(tree, child) == S_IFDIR)
			add_sidecar(folder, fd, child, name_of(tree, child));
	if (folder == TOP)
		add_sidecar(folder, fd, TOP, ".");
}

void scan_source(void)
{
	struct tree *tree = &source.tree;
	began = nanoseconds_now();
	walk(&(struct walker){ tree, admit, on_listed, report_unreadable }, source.top);
	for (uint32_t index = 0; index < size_of(tree); index++)
		if (is_recent(&at(tree, index)->facts, began))
			at(tree, index)->flags |= DOUBTFUL;
}

static int folders[MAX_DEPTH + 1], folder_errors[MAX_DEPTH + 1];

static void enter(int depth, const char *name)
{
	int parent = folders[depth - 1];
	folders[depth] = parent < 0 ? -1 : openat(parent, name, O_RDONLY | O_DIRECTORY | O_NOFOLLOW);
	folder_errors[depth] = parent < 0 ? folder_errors[depth - 1] : errno;
}

static void leave(int depth)
{
	if (folders[depth] >= 0)
		close(folders[depth]);
}

int reach_folder(const struct tree *tree, uint32_t folder)
{
	static struct trail trail = { .enter = enter, .leave = leave };
	folders[0] = source.top;
	go_to(&trail, tree, folder);
	errno = folder_errors[trail.depth];
	return folders[trail.depth];
}

int open_entry(const struct tree *tree, uint32_t folder, const char *name)
{
	int parent = reach_folder(tree, folder), flags = O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY;
	if (parent < 0)
		return -1;
#ifdef O_NOATIME
	/* Only a file's owner may leave its access time alone. */
	int fd = openat(parent, name, flags | O_NOATIME);
	if (fd >= 0 || errno != EPERM)
		return fd;
#endif
	return openat(parent, name, flags);
}
