#include "walk.h"

#include <dirent.h>

static void add_child(const struct walker *walker, uint32_t folder, int fd, int depth, const char *name)
{
	struct stat status;
	if (fstatat(fd, name, &status, AT_SYMLINK_NOFOLLOW)) {
		if (errno == ENOENT)
			return;
		walker->on_unreadable(path_of(walker->tree, folder, name));
		add_entry(walker->tree, folder, name, (struct facts){ 0 }, UNREAD);
		return;
	}
	uint32_t flags = walker->admit ? walker->admit(folder, fd, depth, name, &status) : 0;
	bool is_linked = !S_ISDIR(status.st_mode) && status.st_nlink > 1;
	if (flags != NONE)
		add_entry(walker->tree, folder, name, facts_of(&status), flags | (is_linked ? LINKED : 0));
}

/* Takes no child of a folder that can't be listed to its end, since the rest would seem deleted. */
static bool add_children(const struct walker *walker, uint32_t folder, DIR *listing, int depth)
{
	struct tree *tree = walker->tree;
	size_t length = tree->entries.length;
	for (struct dirent *child; errno = 0, child = readdir(listing);)
		if (strcmp(child->d_name, ".") && strcmp(child->d_name, ".."))
			add_child(walker, folder, dirfd(listing), depth, child->d_name);
	if (errno == 0)
		return true;
	tree->entries.length = length;
	at(tree, folder)->first_child = at(tree, folder)->child_count = 0;
	return false;
}

static void visit(const struct walker *walker, uint32_t folder, int fd, int depth)
{
	struct tree *tree = walker->tree;
	DIR *listing = fd < 0 ? NULL : fdopendir(fd);
	if (!listing || !add_children(walker, folder, listing, depth + 1)) {
		if (folder == TOP)
			fail("");
		/* One that has just gone or moved keeps its copy for this run, and is no error. */
		if (errno != ENOENT && errno != ENOTDIR && errno != ELOOP)
			walker->on_unreadable(path_of(tree, folder, NULL));
		at(tree, folder)->flags |= UNREAD;
	} else {
		if (walker->on_listed)
			walker->on_listed(folder, fd);
		sort_children(tree, folder);
	}
	uint32_t first = at(tree, folder)->first_child, end = first + at(tree, folder)->child_count;
	for (uint32_t child = first; child < end; child++)
		if (type_of(tree, child) == S_IFDIR && !(at(tree, child)->flags & UNREAD))
			visit(walker, child, openat(fd, name_of(tree, child), O_RDONLY | O_DIRECTORY | O_NOFOLLOW), depth + 1);
	if (listing)
		closedir(listing);
}

void walk(const struct walker *walker, int top)
{
	struct stat status;
	if (fstat(top, &status))
		fail("");
	visit(walker, add_entry(walker->tree, NONE, "", facts_of(&status), 0), openat(top, ".", O_RDONLY | O_DIRECTORY), 0);
}
