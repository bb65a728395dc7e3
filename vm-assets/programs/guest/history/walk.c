#include "walk.h"

#include <dirent.h>
#include <uthash.h>
#include <utlist.h>

#include "bisect.h"
#include "sources.h"

/* A name in a folder, for as long as it led to one file. */
struct life {
	struct span span;
	ino_t inode;
	bool is_folder;
	struct life *prev, *next;
	UT_hash_handle hh;
	char name[];
};

static void (*visit)(const char *path, const struct life *life);
static const char *wanted_text;

static void print_stretch(const char *path, struct span span, const struct stat *status)
{
	printf("%zu %zu %c %lu %ld %ld %ld.%09ld %s%c", span.first, span.last, type_letter(status->st_mode), status->st_ino,
	       status->st_size, status->st_blocks, status->st_mtim.tv_sec, status->st_mtim.tv_nsec, path, 0);
}

/* `earliest` has the oldest life of each name that was seen so far. */
static void note_entry(struct life **lives, struct life **earliest, const struct dirent *entry, struct span span)
{
	struct life *life;
	HASH_FIND_STR(*earliest, entry->d_name, life);
	bool is_folder = entry->d_type == DT_DIR;
	if (life && life->span.first == span.last + 1 && life->inode == entry->d_ino && life->is_folder == is_folder) {
		life->span.first = span.first;
		return;
	}
	if (life)
		HASH_DEL(*earliest, life);
	life = allocated(malloc(sizeof *life + strlen(entry->d_name) + 1));
	*life = (struct life){ .span = span, .inode = entry->d_ino, .is_folder = is_folder };
	strcpy(life->name, entry->d_name);
	HASH_ADD_STR(*earliest, name, life);
	DL_APPEND(*lives, life);
}

static bool is_a_file_of(const char *folder, const char *name)
{
	return strcmp(name, ".") && strcmp(name, "..") && (*folder || strcmp(name, ".zfs"));
}

/* All that a folder held, newest first. */
static struct life *lives_in(const char *folder, struct span span)
{
	struct life *lives = NULL, *earliest = NULL;
	struct stretch *versions = versions_in(folder, span);
	for (struct stretch *each = versions ? versions->prev : NULL; each; each = each == versions ? NULL : each->prev) {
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
				note_entry(&lives, &earliest, entry, each->span);
		}
		if (errno)
			fail(folder);
		closedir(listing);
	}
	HASH_CLEAR(hh, earliest);
	free_stretches(versions);
	return lives;
}

static void walk(const char *folder, struct span span, int depth)
{
	struct life *lives = lives_in(folder, span), *life, *following;
	DL_FOREACH_SAFE(lives, life, following) {
		char *path = allocated(malloc(strlen(folder) + strlen(life->name) + 2));
		stpcpy(stpcpy(stpcpy(path, folder), *folder ? "/" : ""), life->name);
		visit(path, life);
		if (life->is_folder && depth != 1)
			walk(path, life->span, depth - 1);
		free(path);
		free(life);
	}
	if (fflush(stdout))
		fail("write");
}

/* A depth of 0 has no limit. */
static void walk_from(const char *folder, int depth)
{
	struct stretch *lives = lives_of(folder);
	for (struct stretch *life = lives ? lives->prev : NULL; life; life = life == lives ? NULL : life->prev)
		if (S_ISDIR(life->status.st_mode))
			walk(folder, life->span, depth);
}

/* The host decides, since only it knows Unicode. It gives us an ASCII part of its text, or nothing if there is none. */
static bool may_match(const char *name)
{
	if (*wanted_text)
		return strcasestr(name, wanted_text);
	while (*name && (unsigned char)*name < 0x80)
		name++;
	return *name;
}

static void print_if_wanted(const char *path, const struct life *life)
{
	if (!may_match(life->name))
		return;
	struct stat status = look(life->span.last, path);
	if (status.st_mode)
		print_stretch(path, life->span, &status);
}

void print_names(const char *folder, const char *text)
{
	wanted_text = text;
	visit = print_if_wanted;
	walk_from(folder, 0);
}

static void print_if_changed(const char *path, const struct life *life)
{
	struct stretch *versions = versions_in(path, life->span);
	for (const struct stretch *each = versions; each; each = each->next)
		if (each->span.first > 0 || each->span.last < source_count - 1)
			print_stretch(path, each->span, &each->status);
	free_stretches(versions);
}

void print_changes(const char *folder, int depth)
{
	visit = print_if_changed;
	walk_from(folder, depth);
}
