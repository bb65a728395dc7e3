#include "walk.h"

#include <dirent.h>
#include <uthash.h>
#include <utlist.h>

#include "bisect.h"
#include "sources.h"

/* A name in a folder, with the span in which it led to one file. */
struct lifetime {
	struct span span;
	ino_t inode;
	bool is_folder;
	struct lifetime *prev, *next;
	UT_hash_handle hh;
	char name[];
};

static void (*visit)(const char *path, const struct lifetime *lifetime);
static const char *wanted_text;

static void print_interval(const char *path, struct span span, const struct stat *status)
{
	printf("%zu %zu %c %lu %ld %ld %ld.%09ld %s%c", span.first, span.last, type_letter(status->st_mode), status->st_ino,
	       status->st_size, status->st_blocks, status->st_mtim.tv_sec, status->st_mtim.tv_nsec, path, 0);
}

/*
 * Adds a folder entry to `lifetimes`, or extends its lifetime backwards. `earliest` indexes each name's oldest lifetime
 * so far.
 */
static void record_entry(struct lifetime **lifetimes, struct lifetime **earliest, const struct dirent *entry,
			 struct span span)
{
	struct lifetime *lifetime;
	HASH_FIND_STR(*earliest, entry->d_name, lifetime);
	bool is_folder = entry->d_type == DT_DIR;
	if (lifetime && lifetime->span.first == span.last + 1 && lifetime->inode == entry->d_ino &&
	    lifetime->is_folder == is_folder) {
		lifetime->span.first = span.first;
		return;
	}
	if (lifetime)
		HASH_DEL(*earliest, lifetime);
	lifetime = allocated(malloc(sizeof *lifetime + strlen(entry->d_name) + 1));
	*lifetime = (struct lifetime){ .span = span, .inode = entry->d_ino, .is_folder = is_folder };
	strcpy(lifetime->name, entry->d_name);
	HASH_ADD_STR(*earliest, name, lifetime);
	DL_APPEND(*lifetimes, lifetime);
}

static bool is_a_file_of(const char *folder, const char *name)
{
	return strcmp(name, ".") && strcmp(name, "..") && (*folder || strcmp(name, ".zfs"));
}

/* Returns the lifetimes of all names that a folder held in a span, newest first. */
static struct lifetime *lifetimes_in(const char *folder, struct span span)
{
	struct lifetime *lifetimes = NULL, *earliest = NULL;
	struct interval *versions = versions_in(folder, span);
	for (struct interval *each = versions ? versions->prev : NULL; each; each = each == versions ? NULL : each->prev) {
		int fd = open_in(each->span.last, folder, O_RDONLY | O_DIRECTORY);
		if (fd < 0)
			continue;
		DIR *listing = allocated(fdopendir(fd));
		for (;;) {
			errno = 0;
			const struct dirent *entry = readdir(listing);
			if (!entry)
				break;
			if (is_a_file_of(folder, entry->d_name))
				record_entry(&lifetimes, &earliest, entry, each->span);
		}
		if (errno)
			fail(folder);
		closedir(listing);
	}
	HASH_CLEAR(hh, earliest);
	free_intervals(versions);
	return lifetimes;
}

static void walk(const char *folder, struct span span, int depth)
{
	struct lifetime *lifetimes = lifetimes_in(folder, span), *lifetime, *following;
	DL_FOREACH_SAFE(lifetimes, lifetime, following) {
		char *path = allocated(malloc(strlen(folder) + strlen(lifetime->name) + 2));
		stpcpy(stpcpy(stpcpy(path, folder), *folder ? "/" : ""), lifetime->name);
		visit(path, lifetime);
		if (lifetime->is_folder && depth != 1)
			walk(path, lifetime->span, depth - 1);
		free(path);
		free(lifetime);
	}
	if (fflush(stdout))
		fail("write");
}

/* Walks each lifetime of a folder, newest first. A depth of 0 means no limit. */
static void walk_from(const char *folder, int depth)
{
	struct interval *lifetimes = lifetimes_of(folder);
	for (struct interval *each = lifetimes ? lifetimes->prev : NULL; each; each = each == lifetimes ? NULL : each->prev)
		if (S_ISDIR(each->status.st_mode))
			walk(folder, each->span, depth);
}

/*
 * Whether a name may match the search. This only prefilters, since the host does the Unicode matching. `wanted_text` is
 * an ASCII part of the search, or empty if it has none.
 */
static bool may_match(const char *name)
{
	if (*wanted_text)
		return strcasestr(name, wanted_text);
	while (*name && (unsigned char)*name < 0x80)
		name++;
	return *name;
}

static void print_if_wanted(const char *path, const struct lifetime *lifetime)
{
	if (!may_match(lifetime->name))
		return;
	struct stat status = stat_in(lifetime->span.last, path);
	if (status.st_mode)
		print_interval(path, lifetime->span, &status);
}

void print_names(const char *folder, const char *text)
{
	wanted_text = text;
	visit = print_if_wanted;
	walk_from(folder, 0);
}

static void print_if_changed(const char *path, const struct lifetime *lifetime)
{
	struct interval *versions = versions_in(path, lifetime->span);
	for (const struct interval *each = versions; each; each = each->next)
		if (each->span.first > 0 || each->span.last < source_count - 1)
			print_interval(path, each->span, &each->status);
	free_intervals(versions);
}

void print_changes(const char *folder, int depth)
{
	visit = print_if_changed;
	walk_from(folder, depth);
}
